#include <gtest/gtest.h>

#include "server/geometry/so3.h"
#include "server/inertial/alignment.h"
#include "server/inertial/propagation.h"
#include "tests/server/support/numeric.h"
#include "tests/server/support/simulated.h"

namespace fleetlio::testing {
namespace {

constexpr Nanoseconds kSecond = 1'000'000'000;

Simulated SwungWithExactImu() {
  return Simulated({.motion = simulation::Motion::kHandHeld, .duration_s = 5, .imu = simulation::ImuModel::Exact(400)});
}

TEST(ImuBetween, InterpolatesItsEndsAndHoldsBeyondTheSamples) {
  const std::vector<ImuSample> imu = {{10, {1, 0, 0}}, {20, {3, 0, 0}}, {30, {7, 0, 0}}};
  std::vector<std::pair<Nanoseconds, double>> seen;
  for (const ImuSample& sample : ImuBetween(imu, 15, 40)) seen.emplace_back(sample.time_ns, sample.acceleration.x());
  EXPECT_EQ(seen, (decltype(seen){{15, 2}, {20, 3}, {30, 7}, {40, 7}}));
  EXPECT_EQ(ImuBetween(imu, 10, 20).size(), 2);
  EXPECT_EQ(ImuBetween(imu, 20, 20).size(), 1);
  EXPECT_EQ(ImuAt(imu, 0).acceleration.x(), 1);
}

TEST(MotionThrough, FollowsTheTruthForwardsAndBackwards) {
  const Simulated data = SwungWithExactImu();
  const NavState middle = data.TrueState(data.start_ns() + (4 * kSecond));
  const Motion motion = MotionThrough(middle, data.imu, middle.time_ns - (kSecond / 2), middle.time_ns + (kSecond / 2));
  for (const Nanoseconds offset : {-kSecond / 2, Nanoseconds{-1'234'567}, kSecond / 3, kSecond / 2}) {
    const Nanoseconds time_ns = middle.time_ns + offset;
    EXPECT_LT(motion.At(time_ns).Minus(data.TrueState(time_ns).T_odom_imu).norm(), 1e-4) << offset;
  }
}

TEST(Propagate, CarriesTheCovarianceByTheNumericJacobian) {
  const Simulated data = SwungWithExactImu();
  const NavState start = data.TrueState(data.start_ns() + (4 * kSecond));
  const auto predict = [&](const Belief& belief) {
    return Propagate(belief, data.imu, start.time_ns + (kSecond / 5), {}).belief;
  };
  const Belief noise_alone = predict({start});
  const ErrorMatrix jacobian = NumericJacobian<kErrorSize, kErrorSize>(
      [&](const ErrorVector& step) { return predict({start.Plus(step)}).state.Minus(noise_alone.state); });
  const ErrorMatrix carried = predict({start, ErrorMatrix::Identity()}).covariance - noise_alone.covariance;
  EXPECT_LT((carried - jacobian.lazyProduct(jacobian.transpose())).cwiseAbs().maxCoeff(), 1e-4);
}

TEST(Propagate, AddsTheNoiseDensitysVarianceAndMoreOverAGap) {
  const ImuNoise noise{.gyroscope = 0.01, .gyroscope_bias_walk = 0};
  const auto rotation_variance = [&](int samples) {
    std::vector<ImuSample> imu;
    for (int i = 0; i <= samples; ++i) imu.push_back({i * kSecond / samples, {0, 0, kStandardGravity}});
    return Propagate({}, imu, kSecond, noise).belief.covariance(kRotation, kRotation);
  };
  EXPECT_NEAR(rotation_variance(1000), 1e-4, 1e-7);
  EXPECT_GT(rotation_variance(1), 1e-2);
}

TEST(FitVelocityAndGravity, RecoversBothFromPositions) {
  const Simulated data = SwungWithExactImu();
  const NavState truth = data.TrueState(data.start_ns() + (3 * kSecond));
  std::vector<TimedPose> poses;
  for (Nanoseconds time_ns = truth.time_ns + (kSecond / 10); time_ns < truth.time_ns + kSecond;
       time_ns += kSecond / 10) {
    poses.push_back({time_ns, data.TrueState(time_ns).T_odom_imu});
  }
  NavState guess = truth;
  guess.velocity += Vector3d(1, -0.5, 0.2);
  guess.gravity = Exp({0.3, 0.1, 0}) * guess.gravity;
  const NavState fitted = FitVelocityAndGravity(guess, data.imu, poses);
  EXPECT_LT((fitted.velocity - truth.velocity).norm(), 0.01);
  EXPECT_LT((fitted.gravity - truth.gravity).norm(), 0.01);
}

}  // namespace
}  // namespace fleetlio::testing
