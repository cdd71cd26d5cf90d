#include "server/inertial/alignment.h"

#include "server/geometry/so3.h"
#include "server/inertial/propagation.h"

namespace fleetlio {
namespace {

// The ratios of a position's error (5 mm) to how far gravity (4 m/s^2) and velocity (1 m/s) may be off at the start.
constexpr double kGravityPrior = 0.005 / 4;
constexpr double kVelocityPrior = 0.005 / 1;

}  // namespace

NavState LevelByMeanForce(ImuSpan imu, Nanoseconds from_ns, Nanoseconds to_ns, const Vector3d& gyroscope_bias) {
  const NavState start{.time_ns = from_ns, .gyroscope_bias = gyroscope_bias};
  NavState falling = start;
  falling.gravity.setZero();
  const std::vector<ImuSample> samples = ImuBetween(imu, from_ns, std::max(to_ns, from_ns + 1));
  for (size_t i = 1; i < samples.size(); ++i) falling = Integrate(falling, samples[i - 1], samples[i]);
  NavState level = start;
  level.T_odom_imu.rotation = RotationBetween(falling.velocity, Vector3d::UnitZ());
  return level;
}

NavState FitVelocityAndGravity(const NavState& start, ImuSpan imu, std::span<const TimedPose> poses) {
  if (poses.empty()) return start;
  const Motion integrated = MotionThrough(start, imu, start.time_ns, poses.back().time_ns);
  // The misfit is an offset, plus velocity times t, plus gravity times t^2 / 2: one linear fit for all three axes.
  Matrix3d normal = Vector3d(0, kVelocityPrior, kGravityPrior).cwiseAbs2().asDiagonal();
  Matrix3d moments = Matrix3d::Zero();
  for (const TimedPose& measured : poses) {
    const double t = ToSeconds(measured.time_ns - start.time_ns);
    const Vector3d terms(1, t, t * t / 2);
    normal += terms * terms.transpose();
    moments += (measured.pose.translation - integrated.At(measured.time_ns).translation) * terms.transpose();
  }
  const Vector3d free_change = (moments * normal.inverse()).col(2);
  NavState fitted = start;
  fitted.gravity = (start.gravity + free_change).normalized() * start.gravity.norm();
  const Eigen::Matrix<double, 3, 2> rest =
      moments.leftCols<2>() - (fitted.gravity - start.gravity) * normal.block<1, 2>(2, 0);
  fitted.velocity += (rest * normal.topLeftCorner<2, 2>().inverse()).col(1);
  return fitted;
}

NavState Leveled(const NavState& state) {
  const Quaterniond level_from_old = RotationBetween(state.gravity, -Vector3d::UnitZ());
  NavState level = state;
  level.T_odom_imu = Pose{level_from_old} * state.T_odom_imu;
  level.velocity = level_from_old * state.velocity;
  level.gravity = {0, 0, -state.gravity.norm()};
  return level;
}

}  // namespace fleetlio
