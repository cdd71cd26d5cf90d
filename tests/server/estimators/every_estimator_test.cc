#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <algorithm>

#include "tests/server/support/numeric.h"
#include "tests/server/support/simulated.h"

namespace fleetlio::testing {
namespace {

class EveryEstimator : public ::testing::TestWithParam<std::string> {};

TEST_P(EveryEstimator, TracksFromAMovingStartWithARotatedAndShiftedLidar) {
  simulation::Scenario scenario{.motion = simulation::Motion::kMoving, .speed_mps = 6, .duration_s = 3};
  scenario.lidars[0].T_imu_lidar = Eigen::Translation3d(0.4, -0.2, 0.3) * Exp({0.05, 0.1, 2});
  const Simulated data(scenario);
  const std::vector<Correction> corrections = data.Run(GetParam());
  EXPECT_LT(data.DriftM(corrections), 0.1);
  EXPECT_GE(corrections.size(), data.sweeps.size());
  EXPECT_EQ(corrections.back().belief.state.time_ns, data.sweeps.back().end_ns);
  EXPECT_EQ(corrections.back().health, Health::kTracking);
}

TEST_P(EveryEstimator, CoastsThroughEmptyAndNoisySweepsWithoutWritingToTheMap) {
  Simulated data({.motion = simulation::Motion::kMoving, .duration_s = 3});
  const std::unique_ptr<Estimator> estimator = data.Make(GetParam());
  for (int i = 15; i < 21; ++i) {
    data.sweeps[i].points = Dice(i).Cloud(i < 18 ? 0 : 5000, 20);
    data.sweeps[i].ring.clear();
  }
  std::vector<Correction> corrections = data.Feed(*estimator, 0, 17);
  const uint64_t points_before = estimator->working_map().Statistics().points;
  for (const Correction& blind : data.Feed(*estimator, 17, 21)) {
    EXPECT_EQ(blind.health, Health::kLost);
  }
  EXPECT_LE(estimator->working_map().Statistics().points, points_before);
  corrections.push_back(data.Feed(*estimator, 21).back());
  EXPECT_EQ(corrections.back().health, Health::kTracking);
  EXPECT_LT(data.DriftM(corrections), 0.1);
}

TEST_P(EveryEstimator, HoldsStillAndStopsGrowingItsMapWhenParked) {
  const Simulated data({.motion = simulation::Motion::kParked, .duration_s = 4});
  const std::unique_ptr<Estimator> estimator = data.Make(GetParam());
  EXPECT_LT(data.DriftM(data.Feed(*estimator, 0, 32)), 0.03);
  const uint64_t points_before = estimator->working_map().Statistics().points;
  data.Feed(*estimator, 32);
  EXPECT_EQ(estimator->working_map().Statistics().points, points_before);
}

TEST_P(EveryEstimator, CoastsOnTheImuAlongAnEndlessTunnelAndSaysSo) {
  const Simulated data({.scene = simulation::Scene::kTunnel, .duration_s = 6});
  const std::vector<Correction> corrections = data.Run(GetParam());
  EXPECT_EQ(corrections.back().health, Health::kDegraded);
  EXPECT_GT(std::abs(corrections.back().slide_m.x()), 0.1);
  EXPECT_LT(data.DriftM(corrections), 1.5) << "of 8 m";
}

TEST_P(EveryEstimator, TracksWithEveryInstructionSet) {
  const Simulated data({.motion = simulation::Motion::kMoving, .duration_s = 1.5});
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    EXPECT_LT(data.DriftM(data.Run(GetParam())), 0.1) << hwy::TargetName(target);
  }
  hwy::SetSupportedTargetsForTest(0);
}

INSTANTIATE_TEST_SUITE_P(Catalog, EveryEstimator, ::testing::ValuesIn(EstimatorNames()), [](const auto& test) {
  std::string name = test.param;
  std::ranges::replace(name, '-', '_');
  return name;
});

}  // namespace
}  // namespace fleetlio::testing
