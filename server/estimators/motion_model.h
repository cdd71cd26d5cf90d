#pragma once

#include "server/inertial/motion.h"

namespace fleetlio {

// What a sweep is deskewed by: every IMU sample, or uniform motion between its ends.
enum class MotionModel { kImu, kConstantVelocity };

inline Motion Modelled(MotionModel model, Motion by_imu) {
  if (model == MotionModel::kImu || by_imu.poses.size() <= 2) return by_imu;
  return {{by_imu.poses.front(), by_imu.poses.back()}};
}

}  // namespace fleetlio
