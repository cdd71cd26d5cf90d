#include "server/inertial/motion.h"

#include <algorithm>

namespace fleetlio {

Pose Motion::At(Nanoseconds time_ns) const {
  if (poses.size() == 1) return poses.front().pose;
  const auto next = std::ranges::lower_bound(poses.begin() + 1, poses.end() - 1, time_ns, {}, &TimedPose::time_ns);
  const TimedPose& before = next[-1];
  return Interpolate(before.pose, next->pose,
                     ToSeconds(time_ns - before.time_ns) / ToSeconds(next->time_ns - before.time_ns));
}

}  // namespace fleetlio
