#pragma once

#include "server/geometry/pose.h"
#include "server/inertial/imu.h"

namespace fleetlio {

// Where each part of a state's error begins. The first six are Pose::Plus's step; gravity has two, on its sphere.
enum ErrorIndex : int {
  kRotation = 0,
  kPosition = 3,
  kVelocity = 6,
  kGyroscopeBias = 9,
  kAccelerometerBias = 12,
  kGravity = 15,
  kErrorSize = 17
};

using ErrorVector = Eigen::Matrix<double, kErrorSize, 1>;
using ErrorMatrix = Eigen::Matrix<double, kErrorSize, kErrorSize>;

struct NavState {
  Nanoseconds time_ns = 0;
  Pose T_odom_imu;
  Vector3d velocity = Vector3d::Zero();  // in odom
  Vector3d gyroscope_bias = Vector3d::Zero();
  Vector3d accelerometer_bias = Vector3d::Zero();
  Vector3d gravity{0, 0, -kStandardGravity};  // in odom

  NavState Plus(const ErrorVector& step) const;
  // from.Plus(Minus(from)) is this state.
  ErrorVector Minus(const NavState& from) const;

  void Serialize(Archive& archive) {
    archive(time_ns, T_odom_imu, velocity, gyroscope_bias, accelerometer_bias, gravity);
  }
};

struct Belief {
  NavState state;
  ErrorMatrix covariance = ErrorMatrix::Zero();

  // Takes gravity as exactly known, which leaves 15 dimensions to estimate.
  void FixGravity();

  void Serialize(Archive& archive) { archive(state, covariance); }
};

}  // namespace fleetlio
