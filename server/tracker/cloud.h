#pragma once

#include <optional>

#include "server/sweep/sweep.h"
#include "server/tracker/input.h"

namespace fleetlio {

// What the sweeps that wait in any one queue may hold: about 180 MB.
inline constexpr size_t kMaxQueuedPoints = size_t{8} << 20;

// A sweep on its way to the estimator.
struct Cloud {
  Sweep sweep;
  PointTimes times = PointTimes::kPerPoint;
  Nanoseconds period_ns = 0;  // of its LiDAR
  uint32_t epoch = 0;         // rises each time the clock jumps back
  // Its points' times are estimated, and the stamp may lie anywhere in the turn.
  bool stamp_is_vague = false;
  // The newest IMU stamp when it arrived, which ties the two clocks together if they differ.
  std::optional<Nanoseconds> imu_at_arrival_ns;

  void Serialize(Archive& archive) { archive(sweep, times, period_ns, epoch, stamp_is_vague, imu_at_arrival_ns); }
};

}  // namespace fleetlio
