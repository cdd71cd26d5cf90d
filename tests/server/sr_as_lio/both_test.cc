#include <gmock/gmock.h>

#include "server/estimators/match_window.h"
#include "tests/server/sr_as_lio/drives.h"

namespace fleetlio::testing {
namespace {

class StreamFilter : public ::testing::TestWithParam<Variant> {
 protected:
  static std::unique_ptr<Estimator> MakeFor(const Drive& drive) {
    return drive.Make(GetParam().estimator, GetParam().options);
  }

  static std::vector<Correction> ExpectToTrack(const Drive& drive) {
    const std::vector<Correction> corrections = drive.Feed(*MakeFor(drive));
    EXPECT_THAT(StepsOf(corrections), ::testing::Each(::testing::Gt(0)));
    EXPECT_LT(drive.ErrorM(corrections.back()), 0.05);
    EXPECT_EQ(corrections.back().health, Health::kTracking);
    return corrections;
  }
};

// The IMU alone would be 0.6 m off by the end.
TEST_P(StreamFilter, TracksDespiteABiasedAccelerometer) {
  ExpectToTrack(Drive(
      {.motion = simulation::Motion::kMoving, .duration_s = 3, .imu = {.accelerometer_bias = {0.1, -0.08, 0.05}}}));
}

TEST_P(StreamFilter, UpdatesOnceForACloudOfOneInstant) {
  const Drive drive({.motion = simulation::Motion::kMoving, .duration_s = 2, .lidars = {{.instantaneous = true}}});
  EXPECT_EQ(ExpectToTrack(drive).size(), drive.sweeps.size());
}

TEST_P(StreamFilter, IsLostDuringEmptySweepsAndGoesOnAfterThem) {
  Drive drive = ShortDrive();
  for (const int i : {0, 10, 11, 12}) drive.sweeps[i].points = {};
  EXPECT_EQ(std::ranges::count(ExpectToTrack(drive), Health::kLost, &Correction::health), 3);
}

TEST_P(StreamFilter, BridgesMissingSweeps) {
  Drive drive = ShortDrive();
  drive.sweeps.erase(drive.sweeps.begin() + 8, drive.sweeps.begin() + 15);
  ExpectToTrack(drive);
}

TEST_P(StreamFilter, TakesSweepsThatOverlap) {
  Drive drive = ShortDrive();
  for (size_t i = 0; i + 1 < drive.sweeps.size(); i += 2) drive.sweeps[i].end_ns += 70'000'000;
  ExpectToTrack(drive);
}

TEST_P(StreamFilter, HoldsOnlySoManyPointsOfSweepsThatOverlapAlmostWholly) {
  Drive drive = ShortDrive();
  drive.sweeps.resize(6);
  std::ranges::fill(drive.sweeps.back().points.time_s, 0.1F);
  for (Sweep again = drive.sweeps.back(); drive.sweeps.size() < 45;) {
    ++again.end_ns;
    drive.sweeps.push_back(again);
  }
  EXPECT_LT(drive.Feed(*MakeFor(drive)).back().evidence.tried, MatchWindow::kMaxHistory + 3000);
}

TEST_P(StreamFilter, SaysThatATunnelLeavesItsAxisUnconstrained) {
  const Drive drive({.scene = simulation::Scene::kTunnel, .motion = simulation::Motion::kMoving, .duration_s = 2});
  const Correction last = drive.Feed(*MakeFor(drive)).back();
  EXPECT_EQ(last.health, Health::kDegraded);
  EXPECT_GT(std::abs(last.evidence.weak_direction.value().x()), 0.99);
}

INSTANTIATE_TEST_SUITE_P(
    Variants, StreamFilter,
    ::testing::Values(Variant{"SrLio", "sr-lio", {}},
                      Variant{"SrLioOnWholeSweeps", "sr-lio", {{"sr_lio.deskew", "sweep"}}},
                      Variant{"AsLio", "as-lio", {}},
                      Variant{"AsLioWithShortSteps", "as-lio", {{"as_lio.overlap_per_slice", "0.002"}}}));

}  // namespace
}  // namespace fleetlio::testing
