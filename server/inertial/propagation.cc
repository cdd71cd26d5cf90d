#include "server/inertial/propagation.h"

#include <algorithm>

#include "server/base/cpu_meter.h"
#include "server/geometry/s2.h"
#include "server/geometry/so3.h"

namespace fleetlio {
namespace {

// The blocks of one step's transition matrix that are neither zero nor the identity.
struct Transition {
  double step_s;
  Matrix3d rotation_by_gyroscope_bias;
  Matrix3d acceleration_by_rotation;  // by the error in the middle of the step
  Matrix3d acceleration_by_bias;
  s2::Basis acceleration_by_gravity;

  // Multiplies by the transition's transpose from the right, where the columns lie together in memory.
  void ApplyToColumns(ErrorMatrix& m) const {
    using Columns = Eigen::Matrix<double, kErrorSize, 3>;
    const Columns turn = m.middleCols<3>(kGyroscopeBias).lazyProduct(rotation_by_gyroscope_bias.transpose());
    const Columns middle_rotation = m.middleCols<3>(kRotation) + 0.5 * turn;
    const Columns acceleration = middle_rotation.lazyProduct(acceleration_by_rotation.transpose()) +
                                 m.middleCols<3>(kAccelerometerBias).lazyProduct(acceleration_by_bias.transpose()) +
                                 m.middleCols<2>(kGravity).lazyProduct(acceleration_by_gravity.transpose());
    m.middleCols<3>(kRotation) += turn;
    m.middleCols<3>(kPosition) += step_s * (m.middleCols<3>(kVelocity) + 0.5 * step_s * acceleration);
    m.middleCols<3>(kVelocity) += step_s * acceleration;
  }
};

void AddNoise(const ImuNoise& noise, double step_s, ErrorMatrix& covariance) {
  const double velocity = noise.VelocityVariance(step_s);
  const auto add = [&](int row, int column, double value) {
    covariance.block<3, 3>(row, column).diagonal().array() += value;
  };
  add(kRotation, kRotation, noise.RotationVariance(step_s));
  add(kPosition, kPosition, velocity * step_s * step_s / 3);
  add(kPosition, kVelocity, velocity * step_s / 2);
  add(kVelocity, kPosition, velocity * step_s / 2);
  add(kVelocity, kVelocity, velocity);
  add(kGyroscopeBias, kGyroscopeBias, noise.gyroscope_bias_walk * noise.gyroscope_bias_walk * step_s);
  add(kAccelerometerBias, kAccelerometerBias, noise.accelerometer_bias_walk * noise.accelerometer_bias_walk * step_s);
}

void AppendSteps(NavState state, const std::vector<ImuSample>& samples, std::vector<TimedPose>& poses) {
  for (size_t i = 1; i < samples.size(); ++i) {
    state = Integrate(state, samples[i - 1], samples[i]);
    poses.push_back({state.time_ns, state.T_odom_imu});
  }
}

}  // namespace

NavState Integrate(const NavState& state, const ImuSample& from, const ImuSample& to) {
  const double step_s = ToSeconds(to.time_ns - from.time_ns);
  const Vector3d rate = 0.5 * (from.angular_velocity + to.angular_velocity) - state.gyroscope_bias;
  const Quaterniond& before = state.T_odom_imu.rotation;
  const Quaterniond after = (before * Exp(rate * step_s)).normalized();
  const Vector3d acceleration = 0.5 * (before * (from.acceleration - state.accelerometer_bias) +
                                       after * (to.acceleration - state.accelerometer_bias)) +
                                state.gravity;
  NavState next = state;
  next.time_ns = to.time_ns;
  next.T_odom_imu = {after, state.T_odom_imu.translation + step_s * (state.velocity + 0.5 * step_s * acceleration)};
  next.velocity += step_s * acceleration;
  return next;
}

Motion MotionThrough(const NavState& state, ImuSpan imu, Nanoseconds from_ns, Nanoseconds to_ns) {
  const CpuScope stage(Stage::kPropagate);
  Motion motion{{{state.time_ns, state.T_odom_imu}}};
  std::vector<ImuSample> earlier = ImuBetween(imu, from_ns, state.time_ns);
  std::ranges::reverse(earlier);
  AppendSteps(state, earlier, motion.poses);
  std::ranges::reverse(motion.poses);
  AppendSteps(state, ImuBetween(imu, state.time_ns, to_ns), motion.poses);
  return motion;
}

Prediction Propagate(const Belief& belief, ImuSpan imu, Nanoseconds to_ns, const ImuNoise& noise) {
  const CpuScope stage(Stage::kPropagate);
  Prediction prediction{belief, {{{belief.state.time_ns, belief.state.T_odom_imu}}}};
  auto& [state, covariance] = prediction.belief;
  const s2::Basis by_gravity = s2::PlusJacobian(state.gravity);
  const std::vector<ImuSample> samples = ImuBetween(imu, state.time_ns, to_ns);
  for (size_t i = 1; i < samples.size(); ++i) {
    const NavState next = Integrate(state, samples[i - 1], samples[i]);
    const double step_s = ToSeconds(next.time_ns - state.time_ns);
    const Matrix3d rotation =
        0.5 * (state.T_odom_imu.rotation.toRotationMatrix() + next.T_odom_imu.rotation.toRotationMatrix());
    const Vector3d force = (next.velocity - state.velocity) / step_s - state.gravity;
    const Transition transition{step_s, -step_s * rotation, -Skew(force), -rotation, by_gravity};
    transition.ApplyToColumns(covariance);
    covariance.transposeInPlace();
    transition.ApplyToColumns(covariance);
    AddNoise(noise, step_s, covariance);
    state = next;
    prediction.motion.poses.push_back({state.time_ns, state.T_odom_imu});
  }
  return prediction;
}

}  // namespace fleetlio
