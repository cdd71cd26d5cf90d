#include <gmock/gmock.h>

#include "tests/server/sr_as_lio/drive.h"

namespace fleetlio::testing {
namespace {

struct Variant {
  std::string label;
  std::string estimator;
  Settings settings;
};

void PrintTo(const Variant& variant, std::ostream* out) { *out << variant.label; }

class StreamFilter : public ::testing::TestWithParam<Variant> {
 protected:
  static std::unique_ptr<Estimator> MakeFor(const Drive& drive) {
    return drive.Make(GetParam().estimator, GetParam().settings);
  }

  static std::vector<Correction> ExpectToTrack(const Drive& drive) {
    const std::vector<Correction> corrections = drive.Feed(*MakeFor(drive), 0, drive.sweeps.size());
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

TEST_P(StreamFilter, SaysThatATunnelLeavesItsAxisUnconstrained) {
  const Drive drive({.scene = simulation::Scene::kTunnel, .motion = simulation::Motion::kMoving, .duration_s = 2});
  const Correction last = drive.Feed(*MakeFor(drive), 0, drive.sweeps.size()).back();
  EXPECT_EQ(last.health, Health::kDegraded);
  EXPECT_GT(std::abs(last.evidence.weak_direction.value().x()), 0.99);
}

TEST_P(StreamFilter, GoesOnIdenticallyOnceRestored) {
  const Drive& drive = ShortDrive();
  for (const size_t saved_at : {0, 1, 3, 12}) {
    const std::unique_ptr<Estimator> original = MakeFor(drive);
    drive.Feed(*original, 0, saved_at);
    const std::string bytes = BytesOf(*original);
    const std::unique_ptr<Estimator> restored = MakeFor(drive);
    Archive::Reading(bytes)(*restored);
    std::vector<Correction> expected = drive.Feed(*original, saved_at, saved_at + 4);
    std::vector<Correction> actual = drive.Feed(*restored, saved_at, saved_at + 4);
    ASSERT_EQ(actual.size(), expected.size());
    for (size_t i = 0; i < actual.size(); ++i) {
      EXPECT_TRUE(BytesOf(actual[i].belief) == BytesOf(expected[i].belief)) << saved_at << ", " << i;
      EXPECT_EQ(actual[i].health, expected[i].health);
      EXPECT_EQ(actual[i].overlap, expected[i].overlap);
    }
    EXPECT_TRUE(BytesOf(*restored) == BytesOf(*original)) << saved_at;
  }
}

INSTANTIATE_TEST_SUITE_P(
    Variants, StreamFilter,
    ::testing::Values(Variant{"SrLio", "sr-lio", {}},
                      Variant{"SrLioOnWholeSweeps", "sr-lio", {{"sr_lio.deskew", "sweep"}}},
                      Variant{"AsLio", "as-lio", {}},
                      Variant{"AsLioWithShortSteps", "as-lio", {{"as_lio.overlap_per_slice", "0.002"}}}));

}  // namespace
}  // namespace fleetlio::testing
