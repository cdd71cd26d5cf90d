#pragma once

#include "server/estimators/lio_mapping/feature_planes.h"

namespace fleetlio {

// Registers features in the IMU's frame to the global map (Ye et al. 2019, section V). The odometry's roll and pitch
// join in as a measurement, with `tilt_weight` times their information, which keeps a growing map level.
Registration RefineOnMap(const Belief& prior, const Belief& odometry, double tilt_weight, FeaturePlanes features,
                         const Map& map);

// The same state, seen from the frame in which its pose is `T_other_imu`.
NavState WithPose(NavState state, const Pose& T_other_imu);

}  // namespace fleetlio
