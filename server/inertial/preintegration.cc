#include "server/inertial/preintegration.h"

#include "server/inertial/propagation.h"

namespace fleetlio {

ErrorVector Preintegration::BiasCorrection(const NavState& begin) const {
  Vector6d biases;
  biases << begin.gyroscope_bias - change.gyroscope_bias, begin.accelerometer_bias - change.accelerometer_bias;
  ErrorVector step;
  step << by_bias.lazyProduct(biases), biases, Vector2d::Zero();
  return step;
}

Preintegration Preintegrate(const NavState& begin, ImuSpan imu, Nanoseconds to_ns, const ImuNoise& noise) {
  Belief falling{{.time_ns = begin.time_ns,
                  .gyroscope_bias = begin.gyroscope_bias,
                  .accelerometer_bias = begin.accelerometer_bias,
                  .gravity = Vector3d::Zero()}};
  const Belief end = Propagate(falling, imu, to_ns, noise).belief;
  // A state's covariance with constant biases of unit variance is its derivative by them, so the filters' model of the
  // IMU gives the Jacobians too.
  falling.covariance.diagonal().segment<6>(kGyroscopeBias).setOnes();
  const Belief probe = Propagate(falling, imu, to_ns, {.gyroscope_bias_walk = 0, .accelerometer_bias_walk = 0}).belief;
  return {ToSeconds(end.state.time_ns - begin.time_ns), end.state,
          probe.covariance.block<9, 6>(kRotation, kGyroscopeBias),
          end.covariance.topLeftCorner<kInertialSize, kInertialSize>()};
}

NavState ChangeBetween(const NavState& begin, const NavState& end, double duration_s) {
  const Vector3d fallen_velocity = begin.velocity + duration_s * begin.gravity;
  Pose T_odom_falling = begin.T_odom_imu;
  T_odom_falling.translation += 0.5 * duration_s * (begin.velocity + fallen_velocity);
  NavState change = end;
  change.T_odom_imu = T_odom_falling.Inverse() * end.T_odom_imu;
  change.velocity = T_odom_falling.rotation.conjugate() * (end.velocity - fallen_velocity);
  change.gravity.setZero();
  return change;
}

}  // namespace fleetlio
