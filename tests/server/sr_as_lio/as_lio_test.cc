#include <gmock/gmock.h>

#include "server/estimators/as_lio/adaptive_step.h"
#include "tests/server/sr_as_lio/drives.h"

namespace fleetlio::testing {
namespace {

using ::testing::AllOf;
using ::testing::Each;
using ::testing::Ge;
using ::testing::Le;

constexpr Nanoseconds kWindowNs = 100'000'000;

int SlicesAt(double overlap) {
  AdaptiveStep step(0.04);
  step.Observe(overlap);
  return step.slices();
}

TEST(AdaptiveStep, AddsASliceForEachFallOfTheOverlap) {
  EXPECT_EQ(SlicesAt(1), 2);
  EXPECT_EQ(SlicesAt(0.97), 2);
  EXPECT_EQ(SlicesAt(0.95), 3);
  EXPECT_EQ(SlicesAt(0.5), 14);
  EXPECT_EQ(SlicesAt(0), 25);
}

TEST(AdaptiveStep, EchoesForAsManyUpdatesAsItHasSlices) {
  AdaptiveStep step(0.04);
  step.Observe(0.82);
  for (int update = 0; update < 6; ++update) {
    EXPECT_EQ(step.slices(), 6) << update;
    step.Observe(1);
  }
  EXPECT_EQ(step.slices(), 2);
}

TEST(AdaptiveStep, StartsANewEchoWhenTheOverlapFallsFurther) {
  AdaptiveStep step(0.04);
  for (const double overlap : {0.82, 1.0, 0.7}) step.Observe(overlap);
  for (int update = 0; update < 9; ++update) {
    EXPECT_EQ(step.slices(), 9) << update;
    step.Observe(0.9);
  }
  EXPECT_EQ(step.slices(), 4);
}

TEST(AdaptiveStep, DividesASweepIntoStepsOf10To125Hz) {
  for (int percent = 0; percent <= 100; ++percent) {
    AdaptiveStep step(0.04);
    step.Observe(percent / 100.0);
    std::vector<Nanoseconds> steps;
    for (Nanoseconds left_ns = kWindowNs; left_ns > 0; left_ns -= steps.back()) {
      steps.push_back(left_ns / step.StepsIn(left_ns, kWindowNs));
    }
    EXPECT_EQ(steps.size(), std::min((step.slices() + 1) / 2, 12)) << percent;
    EXPECT_THAT(steps, Each(AllOf(Ge(8'000'000), Le(kWindowNs)))) << percent;
  }
}

TEST(AsLio, ShortensItsStepAtASharpTurnAndLengthensItAfter) {
  const Drive drive = SharpTurn();
  const std::unique_ptr<Estimator> estimator = drive.Make("as-lio");
  drive.Feed(*estimator, 0, 10);
  const std::vector<Correction> before = drive.Feed(*estimator, 10, 20);
  const std::vector<Correction> turning = drive.Feed(*estimator, 20, 40);
  const std::vector<Correction> after = drive.Feed(*estimator, 40, 50);
  for (const std::vector<Correction>& still : {before, after}) {
    EXPECT_THAT(StepsOf(still), Each(kWindowNs));
    for (const Correction& correction : still) EXPECT_GT(correction.overlap.value(), 0.96);
  }
  EXPECT_LT(std::ranges::min(turning, {}, &Correction::overlap).overlap.value(), 0.8);
  EXPECT_THAT(std::ranges::min(StepsOf(turning)), AllOf(Ge(8'000'000), Le(25'000'000)));
  EXPECT_LT(drive.WorstErrorM(turning), 0.05);
}

TEST(AsLio, TracksAtItsHighestRate) {
  const std::vector<Correction> corrections =
      ShortDrive().Run("as-lio", {{"as_lio.overlap_per_slice", "0.001"}, {"as_lio.overlap_voxel_size", "0.05"}});
  const std::vector<Nanoseconds> steps = StepsOf(corrections);
  EXPECT_THAT(steps, Each(Ge(8'000'000)));
  EXPECT_THAT(std::vector(steps.end() - 120, steps.end()), Each(Le(8'400'000)));
  EXPECT_LT(ShortDrive().WorstErrorM(corrections), 0.05);
}

TEST(AsLio, KeepsAFixedStepWhateverTheOverlap) {
  const Drive drive = SharpTurn();
  EXPECT_THAT(StepsOf(drive.Run("as-lio", {{"as_lio.fixed_steps", "1"}})), Each(kWindowNs));
  EXPECT_THAT(StepsOf(drive.Run("as-lio", {{"as_lio.fixed_steps", "5"}})), Each(kWindowNs / 5));
}

TEST(AsLio, IsSurerOfItsPoseTheMoreItsHistoryWeighs) {
  const auto variance = [](const char* weight) {
    const OptionValues settings = {{"as_lio.fixed_steps", "10"}, {"as_lio.history_weight", weight}};
    return ShortDrive().Run("as-lio", settings).back().belief.covariance.topLeftCorner<6, 6>().trace();
  };
  const double down_weighted = variance("0.25");
  EXPECT_LT(variance("1"), 0.8 * down_weighted);
  EXPECT_LT(down_weighted, 0.8 * variance("0"));
}

TEST(AsLio, StaysStableWithManyStepsAndAFullyWeightedHistory) {
  const OptionValues settings = {{"as_lio.fixed_steps", "12"}, {"as_lio.history_weight", "1"}};
  EXPECT_GT(ShortDrive().Run("as-lio", settings).back().evidence.inlier_share(), 0.7);
}

}  // namespace
}  // namespace fleetlio::testing
