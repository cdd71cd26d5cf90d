#pragma once

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include "fleetlio/v1/geometry.pb.h"

namespace fleetlio::codec {

// Accepts 0, which means unpacked, and 1/1024 to 32 m. Otherwise INVALID_ARGUMENT.
absl::Status CheckDeltaResolution(double resolution_m);

// The multiples of `resolution_m` that are nearest to the points, each once, with the highest intensity among its
// points. The resolution is an accepted one other than 0. The positions do not depend on the set's origin or order.
// A point that is not finite, or over 2^30 steps (1000 km at the finest) from the middle of the set, is left out.
v1::PackedPoints Pack(const v1::PointSet& points, double resolution_m);

// Fails with INVALID_ARGUMENT for a damaged message, and RESOURCE_EXHAUSTED for more points than a cloud may have.
absl::StatusOr<v1::PointSet> Unpack(const v1::PackedPoints& packed);

}  // namespace fleetlio::codec
