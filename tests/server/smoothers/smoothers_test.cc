// What both smoothers must do, in each of their modes.
#include <gtest/gtest.h>

#include "tests/server/support/simulated.h"

namespace fleetlio::testing {
namespace {

class SmootherTest : public ::testing::TestWithParam<Variant> {
 protected:
  static std::unique_ptr<Estimator> Make(const Simulated& rig) {
    return rig.Make(GetParam().estimator, GetParam().options);
  }

  static std::vector<Correction> ExpectToTrack(const Simulated& rig, double max_drift_m) {
    ::testing::internal::CaptureStderr();
    const std::vector<Correction> corrections = rig.Feed(*Make(rig));
    EXPECT_EQ(::testing::internal::GetCapturedStderr(), "");
    EXPECT_EQ(corrections.size(), rig.sweeps.size());
    EXPECT_LT(rig.DriftM(corrections), max_drift_m);
    EXPECT_EQ(corrections.back().health, Health::kTracking);
    return corrections;
  }
};

double PositionSigmaM(const Correction& correction, const Vector3d& direction) {
  const double variance = direction.dot(correction.belief.covariance.block<3, 3>(kPosition, kPosition) * direction);
  return std::hypot(std::sqrt(variance), direction.dot(correction.slide_m));
}

TEST_P(SmootherTest, TracksAHandHeldRig) {
  ExpectToTrack(Simulated(Mounted(simulation::Motion::kHandHeld, 3.5)), 0.06);
}

TEST_P(SmootherTest, TracksCloudsOfOneInstantWithoutRings) {
  simulation::Scenario scenario = Mounted(simulation::Motion::kMoving, 2);
  scenario.lidars[0].instantaneous = true;
  Simulated rig(scenario);
  for (Sweep& sweep : rig.sweeps) sweep.ring.clear();
  ExpectToTrack(rig, 0.06);
}

TEST_P(SmootherTest, TracksANonRepetitiveScanner) {
  simulation::Scenario scenario = Mounted(simulation::Motion::kFromRest, 3.5);
  scenario.lidars[0].pattern = simulation::ScanPattern::kRosette;
  ExpectToTrack(Simulated(scenario), 0.1);
}

TEST_P(SmootherTest, CoastsThroughEmptySweepsWithGrowingDoubt) {
  Simulated rig(Mounted(simulation::Motion::kMoving, 3.5));
  for (size_t i = 15; i < 30; ++i) rig.sweeps[i] = {rig.sweeps[i].start_ns, rig.sweeps[i].end_ns};
  const std::vector<Correction> corrections = ExpectToTrack(rig, 0.2);
  EXPECT_EQ(corrections[29].health, Health::kLost);
  EXPECT_GT(PositionSigmaM(corrections[29], Vector3d::UnitX()), 2 * PositionSigmaM(corrections[14], Vector3d::UnitX()));
}

TEST_P(SmootherTest, OwnsUpToATunnel) {
  const Simulated rig({.scene = simulation::Scene::kTunnel, .duration_s = 3});
  const Correction last = rig.Feed(*Make(rig)).back();
  EXPECT_EQ(last.health, Health::kDegraded);
  ASSERT_TRUE(last.evidence.weak_direction);
  EXPECT_GT(std::abs(last.evidence.weak_direction->x()), 0.99);
  EXPECT_GT(PositionSigmaM(last, Vector3d::UnitX()), 3 * PositionSigmaM(last, Vector3d::UnitY()));
}

INSTANTIATE_TEST_SUITE_P(, SmootherTest,
                         ::testing::Values(Variant{"SemiElastic", "semi-elastic"},
                                           Variant{"Elastic", "semi-elastic", {{"semi_elastic.mode", "elastic"}}},
                                           Variant{"LioMapping", "lio-mapping"},
                                           Variant{
                                               "LioWithoutMapping", "lio-mapping", {{"lio_mapping.refine", "false"}}}),
                         ::testing::PrintToStringParamName());

}  // namespace
}  // namespace fleetlio::testing
