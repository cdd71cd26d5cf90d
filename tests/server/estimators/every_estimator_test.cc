#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <algorithm>

#include "server/estimators/catalog.h"
#include "tests/server/support/numeric.h"
#include "tests/server/support/simulated.h"

namespace fleetlio::testing {
namespace {

std::vector<std::string> EstimatorNames() {
  const EstimatorCatalog catalog;
  std::vector<std::string> names;
  for (const auto& recipe : catalog.recipes()) names.emplace_back(recipe->name());
  return names;
}

class EveryEstimator : public ::testing::TestWithParam<std::string> {
 protected:
  std::vector<Correction> Track(const Simulated& data, const std::vector<Sweep>& sweeps) {
    return data.Feed(*data.Start(GetParam(), sweeps), sweeps);
  }
};

TEST_P(EveryEstimator, TracksFromAMovingStartWithARotatedAndShiftedLidar) {
  simulation::Scenario scenario{.motion = simulation::Motion::kMoving, .speed_mps = 6, .duration_s = 3};
  scenario.lidars[0].T_imu_lidar = Eigen::Translation3d(0.4, -0.2, 0.3) * Exp({0.05, 0.1, 2});
  const Simulated data(scenario);
  const std::vector<Sweep> sweeps = data.Sweeps();
  const std::vector<Correction> corrections = Track(data, sweeps);
  EXPECT_LT(data.WorstErrorM(corrections), 0.1);
  EXPECT_GE(corrections.size(), sweeps.size());
  EXPECT_EQ(corrections.back().belief.state.time_ns, sweeps.back().end_ns);
  EXPECT_EQ(corrections.back().health, Health::kTracking);
}

TEST_P(EveryEstimator, CoastsThroughEmptyAndNoisySweepsWithoutWritingToTheMap) {
  const Simulated data({.motion = simulation::Motion::kMoving, .duration_s = 3});
  std::vector<Sweep> sweeps = data.Sweeps();
  const std::unique_ptr<Estimator> estimator = data.Start(GetParam(), sweeps);
  for (int i = 15; i < 21; ++i) {
    sweeps[i].points = Dice(i).Cloud(i < 18 ? 0 : 5000, 20);
    sweeps[i].ring.clear();
  }
  std::vector<Correction> corrections = data.Feed(*estimator, std::span(sweeps).first(17));
  const uint64_t points_before = estimator->working_map().Statistics().points;
  for (const Correction& blind : data.Feed(*estimator, std::span(sweeps).subspan(17, 4))) {
    EXPECT_EQ(blind.health, Health::kLost);
  }
  EXPECT_LE(estimator->working_map().Statistics().points, points_before);
  corrections.push_back(data.Feed(*estimator, std::span(sweeps).subspan(21)).back());
  EXPECT_EQ(corrections.back().health, Health::kTracking);
  EXPECT_LT(data.WorstErrorM(corrections), 0.1);
}

TEST_P(EveryEstimator, HoldsStillAndStopsGrowingItsMapWhenParked) {
  const Simulated data({.motion = simulation::Motion::kParked, .duration_s = 4});
  const std::vector<Sweep> sweeps = data.Sweeps();
  const std::unique_ptr<Estimator> estimator = data.Start(GetParam(), sweeps);
  EXPECT_LT(data.WorstErrorM(data.Feed(*estimator, std::span(sweeps).first(32))), 0.03);
  const uint64_t points_before = estimator->working_map().Statistics().points;
  data.Feed(*estimator, std::span(sweeps).subspan(32));
  EXPECT_EQ(estimator->working_map().Statistics().points, points_before);
}

TEST_P(EveryEstimator, CoastsOnTheImuAlongAnEndlessTunnelAndSaysSo) {
  const Simulated data({.scene = simulation::Scene::kTunnel, .duration_s = 6});
  const std::vector<Correction> corrections = Track(data, data.Sweeps());
  EXPECT_EQ(corrections.back().health, Health::kDegraded);
  EXPECT_GT(std::abs(corrections.back().slide_m.x()), 0.1);
  EXPECT_LT(data.WorstErrorM(corrections), 1.5) << "of 8 m";
}

TEST_P(EveryEstimator, GoesOnIdenticallyFromItsSavedState) {
  const Simulated data({.motion = simulation::Motion::kMoving, .duration_s = 2});
  const std::vector<Sweep> sweeps = data.Sweeps();
  const std::unique_ptr<Estimator> original = data.Start(GetParam(), sweeps);
  const std::unique_ptr<Estimator> restored = data.Start(GetParam(), sweeps);
  data.Feed(*original, std::span(sweeps).first(13));
  std::string bytes;
  Archive::Writing(bytes)(*original);
  Archive::Reading(bytes)(*restored);
  const Belief expected = data.Feed(*original, std::span(sweeps).subspan(13)).back().belief;
  const Belief actual = data.Feed(*restored, std::span(sweeps).subspan(13)).back().belief;
  EXPECT_TRUE(actual.state.T_odom_imu.translation == expected.state.T_odom_imu.translation);
  EXPECT_TRUE(actual.covariance == expected.covariance);
}

TEST_P(EveryEstimator, TracksWithEveryInstructionSet) {
  const Simulated data({.motion = simulation::Motion::kMoving, .duration_s = 1.5});
  const std::vector<Sweep> sweeps = data.Sweeps();
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    EXPECT_LT(data.WorstErrorM(Track(data, sweeps)), 0.1) << hwy::TargetName(target);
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
