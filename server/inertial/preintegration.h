#pragma once

#include "server/inertial/state.h"

namespace fleetlio {

// The parts of a state's error other than gravity.
inline constexpr int kInertialSize = kGravity;

// The IMU's readings over an interval, summed up so that they serve for any state at its beginning.
struct Preintegration {
  double duration_s = 0;
  // The end state as seen from a frame that starts as the IMU's and falls freely, with the biases that were assumed.
  NavState change;
  // Of the change's rotation, position and velocity, by the gyroscope's and the accelerometer's bias.
  Eigen::Matrix<double, 9, 6> by_bias = Eigen::Matrix<double, 9, 6>::Zero();
  Eigen::Matrix<double, kInertialSize, kInertialSize> covariance = decltype(covariance)::Zero();

  // The step that takes `change` to what the biases of `begin` would have given, to first order.
  ErrorVector BiasCorrection(const NavState& begin) const;

  void Serialize(Archive& archive) { archive(duration_s, change, by_bias, covariance); }
};

// Only the time and the biases of `begin` matter.
Preintegration Preintegrate(const NavState& begin, ImuSpan imu, Nanoseconds to_ns, const ImuNoise& noise);

// What Preintegration::change should be, if these are the states at the two ends.
NavState ChangeBetween(const NavState& begin, const NavState& end, double duration_s);

}  // namespace fleetlio
