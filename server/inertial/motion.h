#pragma once

#include <vector>

#include "server/geometry/pose.h"
#include "server/geometry/time.h"

namespace fleetlio {

struct TimedPose {
  Nanoseconds time_ns = 0;
  Pose pose;

  void Serialize(Archive& archive) { archive(time_ns, pose); }
};

// T_odom_imu over an interval, through at least one pose, in strictly rising time.
struct Motion {
  std::vector<TimedPose> poses;

  // Interpolates between the poses, and carries on at the same rate beyond them.
  Pose At(Nanoseconds time_ns) const;

  void Serialize(Archive& archive) { archive(poses); }
};

}  // namespace fleetlio
