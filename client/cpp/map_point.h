#pragma once

#include <absl/status/statusor.h>

#include <vector>

#include "fleetlio/v1/state.pb.h"

namespace fleetlio::client {

// In metres: in `odom` for a working map, and in `map` for a stored one.
struct MapPoint {
  double x = 0;
  double y = 0;
  double z = 0;
  float intensity = 0;

  bool operator==(const MapPoint&) const = default;
};

// Both fail with DATA_LOSS for a malformed message.
absl::StatusOr<std::vector<MapPoint>> PointsOf(const v1::PointSet& set);
// Packed or not.
absl::StatusOr<std::vector<MapPoint>> AddedPoints(const v1::MapDelta& delta);

}  // namespace fleetlio::client
