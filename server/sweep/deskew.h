#pragma once

#include "server/geometry/points.h"
#include "server/inertial/motion.h"

namespace fleetlio {

// Takes points from the LiDAR's frame at their own times, counted from `start_ns`, to one fixed frame: usually the
// IMU's at the end of the sweep. `deskewed` may be `points` itself.
void Deskew(const Points& points, Nanoseconds start_ns, const Motion& motion, const Pose& T_imu_lidar,
            const Pose& T_odom_target, Points& deskewed);

// Moves points that were deskewed to the time `target_time_s` of their sweep to where they would be, had the velocity
// been greater by `change`, which is in their frame.
void ReviseVelocity(const Vector3d& change, double target_time_s, Points& points);

}  // namespace fleetlio
