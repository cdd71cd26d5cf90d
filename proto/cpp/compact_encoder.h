#pragma once

#include <absl/status/statusor.h>

#include <cstddef>
#include <cstdint>
#include <utility>

#include "fleetlio/v1/sensors.pb.h"
#include "proto/cpp/cloud_decoder.h"

namespace fleetlio::codec {

struct CompactOptions {
  // For the points of one cloud, which are thinned until they fit. This is at most 3.5 Mbit/s for a LiDAR at 10 Hz.
  size_t max_bytes = 44'000;
  double range_step_m = 0.005;
  // A beam's elevation is rounded the same way at every point, so this error does not average out.
  double angle_step_rad = 2e-5;
  uint32_t time_step_ns = 10'000;
  // A range on a smooth surface is averaged with those of the neighbours that are left out, for less noise.
  bool average_ranges = true;
  // Only maps show it; no estimator uses it.
  bool intensity = true;
  // The track's `cloud.*` options. The server cannot apply them to a compact cloud.
  TimeOverrides time;
};

// Thins and quantises clouds for a radio link. What it drops and assumes travels with each cloud, and comes back in the
// track's diagnostics. It keeps only memory from one cloud to the next, so one encoder serves all of a robot's LiDARs.
class CompactEncoder {
 public:
  explicit CompactEncoder(CompactOptions options = {}) : options_(std::move(options)) {}

  // Fails as DecodeCloud does, or with INVALID_ARGUMENT for options out of range. A compact cloud stays as it is.
  absl::StatusOr<v1::Cloud> Encode(const v1::Cloud& raw);

 private:
  CompactOptions options_;
  CloudPoints points_;
};

}  // namespace fleetlio::codec
