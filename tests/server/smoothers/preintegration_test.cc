#include "server/inertial/preintegration.h"

#include <gtest/gtest.h>

#include "server/inertial/propagation.h"
#include "tests/server/support/simulated.h"

namespace fleetlio::testing {
namespace {

class PreintegrationTest : public ::testing::Test {
 protected:
  const Simulated rig{Mounted(simulation::Motion::kMoving, 0.5)};
  // Neither end falls on a sample.
  const NavState begin = rig.TrueState(rig.imu[3].time_ns + 1'234'567);
  const Nanoseconds end_ns = begin.time_ns + 301'000'000;
  const Preintegration summary = Preintegrate(begin, rig.imu, end_ns, {});
};

TEST_F(PreintegrationTest, AgreesWithDirectIntegrationFromAnyPoseAndVelocity) {
  ErrorVector step = ErrorVector::Zero();
  step.head<9>() << 0.4, -1.1, 2.0, 100, -30, 7, 5, 12, -1;
  const NavState elsewhere = begin.Plus(step);
  const NavState end = Propagate({elsewhere}, rig.imu, end_ns, {}).belief.state;
  EXPECT_LT(ChangeBetween(elsewhere, end, summary.duration_s).Minus(summary.change).head<kInertialSize>().norm(), 1e-9);
}

TEST_F(PreintegrationTest, BiasJacobiansStandInForIntegratingAgain) {
  for (int axis = kGyroscopeBias; axis < kGravity; ++axis) {
    const NavState biased = begin.Plus(0.01 * ErrorVector::Unit(axis));
    const NavState again = Preintegrate(biased, rig.imu, end_ns, {}).change;
    const NavState corrected = summary.change.Plus(summary.BiasCorrection(biased));
    EXPECT_LT(again.Minus(corrected).head<kInertialSize>().norm(), 0.005 * again.Minus(summary.change).head<9>().norm())
        << axis;
  }
}

TEST_F(PreintegrationTest, CovarianceIsThatOfTheNoiseDensities) {
  const ImuNoise noise;
  const auto expect = [&](int index, double variance) {
    EXPECT_NEAR(summary.covariance(index + 2, index + 2), variance, 0.02 * variance) << index;
  };
  const double t = summary.duration_s;
  expect(kRotation, noise.gyroscope * noise.gyroscope * t);
  expect(kPosition, noise.accelerometer * noise.accelerometer * t * t * t / 3);
  expect(kVelocity, noise.accelerometer * noise.accelerometer * t);
  expect(kGyroscopeBias, noise.gyroscope_bias_walk * noise.gyroscope_bias_walk * t);
}

}  // namespace
}  // namespace fleetlio::testing
