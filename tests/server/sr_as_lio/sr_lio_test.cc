#include <gmock/gmock.h>

#include "tests/server/sr_as_lio/drives.h"

namespace fleetlio::testing {
namespace {

using ::testing::Each;

TEST(SrLio, GivesTwentyPosesASecondFromTenSweeps) {
  const std::vector<Correction> corrections = ShortDrive().Run("sr-lio");
  EXPECT_EQ(corrections.size(), 40);
  EXPECT_THAT(StepsOf(corrections), Each(50'000'000));
}

TEST(SrLio, UpdatesOnceForEachSegment) {
  for (const int segments : {1, 4, 10}) {
    const std::vector<Correction> corrections =
        ShortDrive().Run("sr-lio", {{"sr_lio.segments", std::to_string(segments)}});
    EXPECT_THAT(StepsOf(corrections), Each(100'000'000 / segments));
    EXPECT_LT(ShortDrive().WorstErrorM(corrections), 0.05) << segments;
  }
}

TEST(SrLio, RegistersAWholeSweepAtEveryUpdate) {
  for (const char* unit : {"segment", "sweep"}) {
    const std::vector<Correction> corrections =
        ShortDrive().Run("sr-lio", {{"sr_lio.segments", "4"}, {"sr_lio.keypoints", "400"}, {"sr_lio.deskew", unit}});
    for (size_t i = 3; i < corrections.size(); ++i) EXPECT_NEAR(corrections[i].evidence.tried, 400, 40) << unit << i;
  }
}

// Only deskewing a segment again could need the IMU's samples from before the last update.
TEST(SrLio, DeskewsEachSegmentOnceUnlessAskedForWholeSweeps) {
  const auto rereads_the_past = [](const char* unit) {
    Drive drive = ShortDrive();
    const std::unique_ptr<Estimator> estimator = drive.Make("sr-lio", {{"sr_lio.deskew", unit}});
    drive.Feed(*estimator, 0, 10);
    const std::unique_ptr<Estimator> undisturbed = drive.Make("sr-lio", {{"sr_lio.deskew", unit}});
    drive.Feed(*undisturbed, 0, 11);
    for (ImuSample& sample : drive.imu) {
      if (sample.time_ns < drive.sweeps[10].start_ns) sample.angular_velocity.z() += 0.1;
    }
    drive.Feed(*estimator, 10, 11);
    return BytesOf(*estimator) != BytesOf(*undisturbed);
  };
  EXPECT_FALSE(rereads_the_past("segment"));
  EXPECT_TRUE(rereads_the_past("sweep"));
}

TEST(SrLio, FitsASharpTurnBetterByTheImuThanByUniformMotion) {
  const Drive drive = SharpTurn();
  const auto residual_m = [&](const char* motion) {
    const std::unique_ptr<Estimator> estimator =
        drive.Make("sr-lio", {{"sr_lio.motion", motion}, {"sr_lio.segments", "1"}});
    return drive.Feed(*estimator, 0, 22).back().evidence.residual_m;
  };
  EXPECT_LT(1.5 * residual_m("imu"), residual_m("constant-velocity"));
}

}  // namespace
}  // namespace fleetlio::testing
