#include <algorithm>
#include <set>

#include "tests/server/mapping/robot.h"

namespace fleetlio::testing {
namespace {

size_t CountPoints(const TileSource& tiles, const std::function<bool(const Vector3d&)>& counts) {
  size_t count = 0;
  ForEachPoint(tiles, [&](const Vector3d& point) { count += counts(point) ? 1 : 0; });
  return count;
}

size_t CountAllPoints(const TileSource& tiles) {
  return CountPoints(tiles, [](const Vector3d&) { return true; });
}

// On the far side of the circle, odometry slips by metres.
void DriveWithDrift(Robot& robot) {
  for (int i = 0; i < 158; ++i) {
    robot.T_odom_world = LevelPose(Vector3d(3, 1.5, 1) * std::clamp((i - 45) / 40.0, 0.0, 1.0));
    robot.Drive(Circle(), i, i + 1);
  }
}

TEST(Recorder, ClosesALoopAcrossMetresOfDriftAndRepeatsExactly) {
  Robot robot({.record = true});
  DriveWithDrift(robot);
  ASSERT_FALSE(robot.moves.empty());
  EXPECT_EQ(robot.moves[0].cause, MapMoved::Cause::kLoopClosed);
  EXPECT_GT(robot.WorstLiveErrorM(), 3);
  EXPECT_LT(robot.WorstLiveErrorM({}, 157), 0.4);

  const auto tiles = robot.Save();
  const std::vector<MapPose> trajectory = robot.mapper->Trajectory();
  for (int i = 0; i < 20; ++i) {
    const Vector3d lap = trajectory[kLapSweeps + i + 8].T_map_imu.translation - trajectory[i + 8].T_map_imu.translation;
    EXPECT_LT(lap.norm(), 0.4) << i;
  }

  Robot again({.record = true});
  DriveWithDrift(again);
  const auto same = again.Save();
  ASSERT_EQ(same->Keys(), tiles->Keys());
  for (const TileKey key : tiles->Keys()) EXPECT_TRUE(same->Load(key)->points == tiles->Load(key)->points);
}

TEST(Recorder, LeavesExactOdometryAlone) {
  Robot robot({.record = true});
  robot.Drive(Circle(), 0, 158);
  robot.Save();
  EXPECT_GT(robot.Count("loop_closed"), 0);
  EXPECT_LT(robot.WorstSavedErrorM(), 0.02);
}

TEST(Recorder, ClosesNoLoopInATunnelWhereAllPlacesLookAlike) {
  Robot robot({.record = true});
  robot.Drive(Tunnel(), 0, 119);
  robot.T_odom_world = LevelPose({2, 0, 0});
  robot.Drive(Tunnel(), 119, 0);
  robot.Save();
  EXPECT_EQ(robot.Count("loop_closed"), 0);
}

TEST(Recorder, JoinsSegmentsThatSawTheSamePlaceAndLeavesOutOthers) {
  Robot robot({.record = true});
  robot.Drive(Circle(), 0, 80);
  robot.segment = 1;
  robot.T_odom_world = LevelPose({40, -9, 3}, 2);
  robot.Drive(Circle(), 30, 100);
  robot.mapper->Finish();
  EXPECT_EQ(robot.Count("map_part_unplaced"), 0);
  EXPECT_LT(robot.WorstSavedErrorM(), 0.03);

  Robot moved({.record = true});
  moved.Drive(Circle(), 0, 80);
  moved.segment = 1;
  moved.T_odom_world = LevelPose({0, 0, 100});
  moved.Drive(OtherYard(), 0, 40);
  EXPECT_EQ(CountPoints(*moved.Save(), [](const Vector3d& point) { return point.z() > 50; }), 0);
  EXPECT_GT(moved.Count("map_part_unplaced"), 0);
}

// A ball that stands beside the way for a second.
TEST(Recorder, RemovesWhatWasOnlyPassingAndKeepsTheRest) {
  const Vector3d center(8, 2, 1);
  constexpr double kRadiusM = 0.5;
  const auto record = [&](bool remove_moving) {
    Robot robot({.record = true}, {.close_loops = false, .remove_moving = remove_moving});
    for (int i = 0; i < 80; ++i) {
      Sweep sweep = Road().sweeps[i];
      const Vector3d ball = Road().T_world_imu[i].Inverse() * center;
      Points blocked;
      for (size_t k = 0; k < sweep.points.size(); ++k) {
        const Vector3d ray = sweep.points[k].normalized();
        const double depth = (kRadiusM * kRadiusM) - ray.cross(ball).squaredNorm();
        const bool hits = i < 8 && depth > 0 && ray.dot(ball) > 0;
        blocked.Append(hits ? Vector3d(ray * (ray.dot(ball) - std::sqrt(depth))) : sweep.points[k]);
      }
      sweep.points = blocked;
      robot.Visit(sweep, Road().T_world_imu[i]);
    }
    return robot.Save();
  };
  const auto on_ball = [&](const Vector3d& point) { return (point - center).norm() < kRadiusM + 0.05; };
  const auto raw = record(false);
  const auto cleaned = record(true);
  ASSERT_GT(CountPoints(*raw, on_ball), 50);
  EXPECT_LT(CountPoints(*cleaned, on_ball), CountPoints(*raw, on_ball) / 3);
  EXPECT_GT(CountAllPoints(*cleaned), 0.99 * CountAllPoints(*raw));
}

TEST(Recorder, ExtendsAMapInItsFrameAndKeepsItsPoints) {
  const auto base = MapOf(Road(), 0, 100);
  Robot robot({.record = true, .site = Site(base)});
  robot.T_odom_world = LevelPose({-500, 80, 7}, 2);
  robot.Drive(Road(), 40, 299);
  const auto extended = robot.Save();
  EXPECT_LT(robot.WorstSavedErrorM(), 0.15);

  std::set<std::array<double, 3>> points;
  ForEachPoint(*extended, [&](const Vector3d& p) { points.insert({p.x(), p.y(), p.z()}); });
  const size_t kept = CountPoints(*base, [&](const Vector3d& p) { return points.contains({p.x(), p.y(), p.z()}); });
  EXPECT_GT(kept, 0.99 * CountAllPoints(*base));

  Robot next({.site = Site(extended)});
  next.Drive(Road(), 290, 230);
  EXPECT_EQ(next.status(), LocalizationStatus::kLocalized);
  EXPECT_LT(next.WorstLiveErrorM(), 0.15);
}

TEST(Recorder, RefusesToSaveWhatItCannotPlace) {
  Robot stranger({.record = true, .site = Site(CircleMap())});
  stranger.Drive(OtherYard(), 0, 20);
  Robot blind({.record = true});
  blind.Visit({}, {});
  Robot unused({.record = true});
  Robot plain({});
  for (Robot* robot : {&stranger, &blind, &unused, &plain}) {
    MemoryTiles tiles;
    robot->mapper->Finish();
    EXPECT_TRUE(absl::IsFailedPrecondition(robot->mapper->WriteMap(tiles)));
    EXPECT_TRUE(tiles.Keys().empty());
  }
}

TEST(Recorder, ThinsKeyframesToStayUnderItsLimit) {
  Robot robot({.record = true}, {.max_points = 100'000, .close_loops = false});
  robot.Drive(Road(), 0, 100);
  const size_t points = CountAllPoints(*robot.Save());
  EXPECT_GT(robot.Count("map_thinned"), 0);
  EXPECT_LE(points, 100'000);
  EXPECT_GT(points, 40'000);
}

}  // namespace
}  // namespace fleetlio::testing
