#include <limits>

#include "tests/server/mapping/robot.h"

namespace fleetlio::testing {
namespace {

using enum LocalizationStatus;

constexpr double kLocalizedM = 0.03;

// The circle's map, once in each of these frames.
std::shared_ptr<const SiteMap> Copies(const std::vector<Pose>& T_map_worlds) {
  auto tiles = std::make_shared<MemoryTiles>();
  for (const Pose& T_map_world : T_map_worlds) {
    ForEachPoint(*CircleMap(), [&](const Vector3d& point) { tiles->Add(T_map_world * point); });
  }
  return Site(tiles);
}

TEST(Localizer, FindsARobotWithoutAHintInUtmCoordinatesHighUp) {
  const Pose T_map_world = LevelPose({456'789.123, 5'412'345.678, 4321.5}, 2.5);
  Robot robot({.site = Copies({T_map_world})});
  robot.T_odom_world = LevelPose({30, -7, 2}, -1);
  robot.Drive(Circle(), 70, 20);
  EXPECT_EQ(robot.moments.front().localization->status, kSearching);
  EXPECT_FALSE(robot.moments.front().T_map_imu);
  EXPECT_EQ(robot.status(), kLocalized);
  EXPECT_GT(robot.moments.back().localization->inlier_fraction, 0.9);
  EXPECT_LT(robot.WorstLiveErrorM(T_map_world), kLocalizedM);
  ASSERT_EQ(robot.moves.size(), 1);
  EXPECT_EQ(robot.moves[0].cause, MapMoved::Cause::kLocalized);
}

TEST(Localizer, CorrectsDriftingOdometry) {
  Robot robot({.site = Site(CircleMap())});
  for (int i = 0; i < 120; ++i) {
    robot.T_odom_world = LevelPose(Vector3d(0.004, 0.002, 0.002) * i, 1e-4 * i);
    robot.Drive(Circle(), i, i + 1);
  }
  EXPECT_EQ(robot.Count("localized"), 1);
  EXPECT_EQ(robot.status(), kLocalized);
  EXPECT_LT(robot.WorstLiveErrorM(), 0.06);
}

TEST(Localizer, SaysNotFoundInAnotherYardEvenWithAHint) {
  Robot robot({.site = Site(CircleMap()), .hint = PoseHint{OtherYard().T_world_imu[0]}});
  robot.Drive(OtherYard(), 0, 80);
  EXPECT_FALSE(robot.Was(kLocalized));
  EXPECT_EQ(robot.status(), kNotFound);
  EXPECT_THAT(robot.moments.back().localization->reason, ::testing::HasSubstr("localization.min_agreement"));
}

TEST(Localizer, SaysAmbiguousInATunnel) {
  Robot robot({.site = Site(MapOf(Tunnel(), 0, 120))});
  robot.Drive(Tunnel(), 30, 90);
  EXPECT_FALSE(robot.Was(kLocalized));
  EXPECT_EQ(robot.status(), kAmbiguous);
}

TEST(Localizer, SaysAmbiguousBetweenTwinSitesOrStoreysUntilAHintChooses) {
  for (const Pose& T_twin_world : {LevelPose({100, 3, 0}, 1), LevelPose({0, 0, 14}), LevelPose({0, 0, 32})}) {
    SCOPED_TRACE(T_twin_world.translation.z());
    Robot robot({.site = Copies({{}, T_twin_world})});
    robot.Drive(Circle(), 0, 50);
    EXPECT_FALSE(robot.Was(kLocalized));
    EXPECT_EQ(robot.status(), kAmbiguous);

    const Pose rough = LevelPose({3, -2, 0.5}) * T_twin_world * Circle().T_world_imu[50] * LevelPose({0, 0, 0}, 0.3);
    ASSERT_TRUE(robot.mapper->AddHint({rough}).ok());
    robot.Drive(Circle(), 50, 80);
    EXPECT_EQ(robot.status(), kLocalized);
    EXPECT_LT(robot.WorstLiveErrorM(T_twin_world), kLocalizedM);
  }
}

TEST(Localizer, OutlivesAWrongHint) {
  for (const Pose& hint : {LevelPose({2, 2, 50}, 3), LevelPose({25, 25, 0}), LevelPose({-9e7, 0, 0})}) {
    Robot robot({.site = Site(CircleMap()), .hint = PoseHint{hint, 5}});
    robot.Drive(Circle(), 0, 50);
    EXPECT_EQ(robot.status(), kLocalized);
    EXPECT_LT(robot.WorstLiveErrorM(), kLocalizedM);
  }
}

TEST(Localizer, RefusesHintsThatMeanNothing) {
  constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
  Robot robot({.site = Site(std::make_shared<MemoryTiles>())});
  for (const PoseHint& hint : {PoseHint{LevelPose({kNan, 0, 0})}, PoseHint{LevelPose({0, 1e12, 0})},
                               PoseHint{{Quaterniond(0, 0, 0, 0)}}, PoseHint{{}, -1}, PoseHint{{}, kNan}}) {
    EXPECT_TRUE(absl::IsInvalidArgument(robot.mapper->AddHint(hint)));
  }
  EXPECT_TRUE(absl::IsInvalidArgument(Robot({.record = true}).mapper->AddHint({})));
}

TEST(Localizer, CoastsOutsideTheMapAndRecoversFromTheDriftOnReturning) {
  for (const double drift_m : {0.2, 4.0}) {
    SCOPED_TRACE(drift_m);
    Robot robot({.site = Site(MapOf(Road(), 0, 100))});
    robot.Drive(Road(), 20, 299);
    EXPECT_EQ(robot.status(), kOutsideMap);
    EXPECT_FALSE(robot.Was(kLost));
    ASSERT_TRUE(robot.moments.back().T_map_imu);
    EXPECT_LT(robot.WorstLiveErrorM(), 0.3);

    robot.T_odom_world = LevelPose({drift_m, drift_m / 2, 0});
    robot.Drive(Road(), 299, 0);
    EXPECT_EQ(robot.status(), kLocalized);
    EXPECT_LT(robot.WorstLiveErrorM({}, robot.moments.size() - 10), kLocalizedM);
  }
}

TEST(Localizer, NoticesBeingCarriedElsewhereWhetherOrNotOdometryDoes) {
  for (const uint32_t segment : {0, 1}) {
    SCOPED_TRACE(segment);
    Robot robot({.site = Site(CircleMap())});
    robot.Drive(Circle(), 0, 40);
    ASSERT_EQ(robot.status(), kLocalized);
    const Vector3d way = Circle().T_world_imu[90].translation - Circle().T_world_imu[40].translation;
    robot.T_odom_world = LevelPose(-way);
    robot.segment = segment;
    robot.Drive(Circle(), 90, 102);
    EXPECT_EQ(robot.status(), kLost);
    EXPECT_FALSE(robot.moments.back().T_map_imu);
    robot.Drive(Circle(), 102, 150);
    EXPECT_EQ(robot.status(), kLocalized);
    EXPECT_LT(robot.WorstLiveErrorM({}, 52), kLocalizedM);
    EXPECT_EQ(robot.moves.size(), 2);
  }
}

TEST(Localizer, KeepsItsFixWhileTheViewIsBlocked) {
  Robot robot({.site = Site(CircleMap())});
  robot.Drive(Circle(), 0, 40);
  for (int i = 40; i < 60; ++i) robot.Visit({}, Circle().T_world_imu[i]);
  EXPECT_EQ(robot.status(), kOutsideMap);
  robot.Drive(Circle(), 60, 66);
  EXPECT_EQ(robot.status(), kLocalized);
  EXPECT_EQ(robot.moves.size(), 1);
}

}  // namespace
}  // namespace fleetlio::testing
