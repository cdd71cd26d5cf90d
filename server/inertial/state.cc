#include "server/inertial/state.h"

#include "server/geometry/s2.h"

namespace fleetlio {

NavState NavState::Plus(const ErrorVector& step) const {
  return {time_ns,
          T_odom_imu.Plus(step.head<6>()),
          velocity + step.segment<3>(kVelocity),
          gyroscope_bias + step.segment<3>(kGyroscopeBias),
          accelerometer_bias + step.segment<3>(kAccelerometerBias),
          s2::Plus(gravity, step.segment<2>(kGravity))};
}

ErrorVector NavState::Minus(const NavState& from) const {
  ErrorVector step;
  step << T_odom_imu.Minus(from.T_odom_imu), velocity - from.velocity, gyroscope_bias - from.gyroscope_bias,
      accelerometer_bias - from.accelerometer_bias, s2::Minus(gravity, from.gravity);
  return step;
}

void Belief::FixGravity() {
  covariance.middleRows<2>(kGravity).setZero();
  covariance.middleCols<2>(kGravity).setZero();
}

}  // namespace fleetlio
