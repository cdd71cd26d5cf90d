#include <gtest/gtest.h>

#include "tests/server/support/numeric.h"
#include "tests/server/support/simulated.h"

namespace fleetlio::testing {
namespace {

void ExpectTrueStart(const Simulated& data, const Initialization& found, double velocity_mps, double tilt_rad) {
  ASSERT_TRUE(found.matched);
  const NavState& state = found.start.state;
  const NavState truth = data.TrueState(state.time_ns);
  const Quaterniond estimated = state.T_odom_imu.rotation.conjugate();
  const Quaterniond actual = truth.T_odom_imu.rotation.conjugate();
  EXPECT_LT((estimated * state.velocity - actual * truth.velocity).norm(), velocity_mps);
  EXPECT_LT((estimated * Vector3d::UnitZ() - actual * Vector3d::UnitZ()).norm(), tilt_rad);
}

TEST(Initialize, FindsVelocityAndLevelInMotionAtAnySpeedMountingAndImuRate) {
  Dice dice(1);
  uint64_t seed = 0;
  for (const double speed_mps : {1.0, 8.0, 15.0, 28.0}) {
    for (const double rate_hz : {10.0, 1000.0}) {
      if (speed_mps > 20 && rate_hz < 100) continue;  // This route then weaves at 4 g, which 10 Hz cannot follow.
      SCOPED_TRACE(::testing::Message() << speed_mps << " m/s, " << rate_hz << " Hz");
      simulation::Scenario scenario{.seed = ++seed,
                                    .motion = simulation::Motion::kMoving,
                                    .new_ground = speed_mps > 10,
                                    .speed_mps = speed_mps,
                                    .duration_s = 1};
      scenario.imu.rate_hz = rate_hz;
      scenario.R_body_imu = dice.AnyPose().rotation;
      scenario.lidars[0].beams = 32;
      scenario.lidars[0].T_imu_lidar.linear() = scenario.R_body_imu.conjugate().toRotationMatrix();
      const Simulated data(scenario);
      const Initialization found = data.Initialize();
      EXPECT_FALSE(found.at_rest);
      ExpectTrueStart(data, found, 0.1, 0.03);
    }
  }
}

TEST(Initialize, KnowsRestAndMeasuresTheGyroscopesBias) {
  simulation::Scenario scenario{.motion = simulation::Motion::kParked, .duration_s = 1};
  scenario.R_body_imu = Exp({3.1, 0, 0});
  scenario.imu.gyroscope_bias = {0.02, -0.015, 0.01};
  const Simulated data(scenario);
  const Initialization found = data.Initialize();
  EXPECT_TRUE(found.at_rest);
  ExpectTrueStart(data, found, 1e-9, 0.005);
  EXPECT_LT((found.start.state.gyroscope_bias - scenario.imu.gyroscope_bias).norm(), 0.004);
}

TEST(Initialize, SaysWhenTheSweepsDoNotMatch) {
  Simulated data({.motion = simulation::Motion::kParked, .duration_s = 1});
  std::vector<Sweep>& sweeps = data.sweeps;
  Dice dice(2);
  for (const size_t count : {5000, 0}) {
    for (Sweep& sweep : sweeps) sweep.points = dice.Cloud(count, 10);
    const Initialization found = data.Initialize();
    EXPECT_FALSE(found.matched);
    EXPECT_TRUE(found.start.state.Minus({}).allFinite());
  }
}

}  // namespace
}  // namespace fleetlio::testing
