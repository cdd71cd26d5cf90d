#pragma once

#include <optional>

#include "server/base/archive.h"
#include "server/geometry/algebra.h"

namespace fleetlio {

// Finds the rotation between a gyroscope and a LiDAR from the rates at which each saw itself turn: the one is the
// other, rotated, plus the gyroscope's bias.
class HandEye {
 public:
  struct Fit {
    Quaterniond R_imu_lidar;
    Vector3d gyroscope_bias;
  };

  void Add(const Vector3d& imu_rate, const Vector3d& lidar_rate);

  // Nothing until the rates have varied about two axes, by enough to fix the rotation within `max_sigma_rad`.
  std::optional<Fit> Solve(double max_sigma_rad) const;

  void Serialize(Archive& archive) { archive(count_, imu_sum_, lidar_sum_, products_, squares_); }

 private:
  int count_ = 0;
  Vector3d imu_sum_ = Vector3d::Zero();
  Vector3d lidar_sum_ = Vector3d::Zero();
  Matrix3d products_ = Matrix3d::Zero();
  double squares_ = 0;
};

}  // namespace fleetlio
