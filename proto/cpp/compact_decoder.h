#pragma once

#include <absl/status/statusor.h>

#include <cstdint>
#include <string>

#include "fleetlio/v1/sensors.pb.h"
#include "proto/cpp/cloud_decoder.h"

namespace fleetlio::codec {

// INVALID_ARGUMENT unless a compact cloud may have these steps.
absl::Status CheckCompactSteps(double range_step_m, double angle_step_rad, uint32_t time_step_ns);

// How many columns the cloud's other fields say that its data has.
size_t CountColumns(const v1::CompactCloud& cloud);

// DecodeCloud's work for a compact cloud, whose stamp and start it has checked.
absl::StatusOr<CloudReport> DecodeCompact(const v1::CompactCloud& cloud, int64_t stamp_ns, CloudPoints& points);

// Tells people what the encoder kept of the driver's cloud.
std::string Describe(const v1::CompactCloud& cloud);

}  // namespace fleetlio::codec
