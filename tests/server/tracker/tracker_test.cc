#include <set>

#include "tests/server/tracker/drive.h"

namespace fleetlio {
namespace {

using PointSet = std::multiset<std::array<double, 3>>;

PointSet RebuiltFrom(const std::vector<MapDelta>& deltas) {
  PointSet points;
  for (const auto& [revision, cleared, change] : deltas) {
    if (cleared) points.clear();
    for (size_t i = 0; i < change.added.size(); ++i) {
      const Vector3d point = change.origin + change.added[i];
      points.insert({point.x(), point.y(), point.z()});
    }
    if (change.removed.empty()) continue;
    std::erase_if(points, [&](const std::array<double, 3>& point) {
      return std::ranges::any_of(change.removed, [&](const FleetlioBox& box) {
        return std::ranges::all_of(std::array{0, 1, 2},
                                   [&](int i) { return point[i] >= box.min[i] && point[i] < box.max[i]; });
      });
    });
  }
  return points;
}

PointSet ContentOf(const Map& map) {
  PointSet points;
  map.ForEachBatch([&](const FleetlioPoints& batch) {
    for (size_t i = 0; i < batch.count; ++i) {
      points.insert({batch.origin[0] + batch.x[i], batch.origin[1] + batch.y[i], batch.origin[2] + batch.z[i]});
    }
  });
  return points;
}

std::string RefusalOf(const TrackConfig& config) {
  DiagnosticLog log;
  const absl::Status status = Tracker::Create(config, BuiltPlugins(), log).status();
  EXPECT_TRUE(absl::IsInvalidArgument(status));
  return std::string(status.message());
}

TEST(Tracker, GivesEverySweepOfACleanDriveAPoseAndSaysNothing) {
  const Drive drive(Cruise(3));
  const Tracked tracked = drive.Track();
  EXPECT_EQ(tracked.states.size(), 30);
  EXPECT_LT(drive.Error(tracked), kGoodM);
  EXPECT_THAT(tracked.Codes(), IsEmpty());
  EXPECT_EQ(tracked.tracker->health(), Health::kTracking);
  EXPECT_THAT(tracked.predictions, IsEmpty());
  EXPECT_THAT(tracked.deltas, IsEmpty());
  const TrackState& last = tracked.states.back();
  EXPECT_LT((last.angular_velocity - simulation::TruthAfter(Cruise(3), drive.SecondsAt(last)).angular_velocity).norm(),
            0.01);
}

TEST(Tracker, GivesPosesToARecordingShorterThanItsInitialisation) {
  for (const size_t sweeps : {1, 2, 5}) EXPECT_EQ(Drive(Cruise(0.1 * sweeps)).Track().states.size(), sweeps);
}

TEST(Tracker, StatesDoNotDependOnBatchingOrInterleaving) {
  // An offset to estimate, gaps to bridge and one to start again after: all that could depend on the order.
  Drive drive(HandHeld(6));
  drive.ShiftImuClock(0.02);
  drive.DropClouds({2.5, 2.7});
  drive.DropImu({3.5, 4.3});
  const Tracked expected = drive.Track();
  ASSERT_THAT(expected.Codes(), IsSupersetOf({"time_offset", "new_segment"}));
  for (const double delay_s : {-100.0, -1.0, 1.0, 100.0}) {
    Drive reordered = drive;
    reordered.DelayClouds(delay_s);
    reordered.imu_batch = delay_s < 0 ? 1 : 7;
    reordered.config.outputs = {.predicted_states = true, .map_deltas = true};
    EXPECT_EQ(reordered.Track().Bytes(), expected.Bytes()) << delay_s;
  }
}

TEST(Tracker, WorksAtAnyImuRate) {
  for (const double rate_hz : {10, 1000}) {
    Scenario scenario = Cruise(2);
    scenario.imu.rate_hz = rate_hz;
    const Drive drive(scenario);
    const Tracked tracked = drive.Track();
    EXPECT_EQ(tracked.states.size(), 20);
    EXPECT_LT(drive.Error(tracked), kGoodM) << rate_hz;
    EXPECT_THAT(tracked.Codes(), IsEmpty());
  }
}

TEST(Tracker, PredictsAStateForEachImuSampleAfterTheStart) {
  for (const double delay_s : {-1.0, 0.0}) {
    Drive drive(HandHeld(3));
    drive.config.outputs.predicted_states = true;
    drive.DelayClouds(delay_s);
    const Tracked tracked = drive.Track();
    ASSERT_EQ(tracked.predictions.size(), 401);
    const Pose T_world_odom = drive.WorldFromOdom(tracked.states[20]);
    for (const TrackState& predicted : tracked.predictions) {
      const Vector6d error = (T_world_odom * predicted.state.T_odom_imu).Minus(drive.TruthAt(predicted.state.time_ns));
      ASSERT_LT(error.norm(), kGoodM);
    }
  }
}

TEST(Tracker, RegisteredSweepsAreDeskewedThinnedAndPlacedInOdom) {
  Drive drive(HandHeld(3));
  drive.config.outputs.registered_sweep_resolution_m = 1;
  // Only the ground, at z = 0, is this dark.
  constexpr float kGroundIntensity = 20;
  const Tracked tracked = drive.Track();
  ASSERT_EQ(tracked.sweeps.size(), 30);
  const auto& [time_ns, origin, points] = tracked.sweeps.back();
  EXPECT_EQ(time_ns, tracked.states.back().state.time_ns);
  const Pose T_world_odom = drive.WorldFromOdom(tracked.states.back());
  std::set<std::array<int, 3>> cubes;
  for (size_t i = 0; i < points.size(); ++i) {
    const Eigen::Vector3i cube = points[i].array().floor().cast<int>();
    cubes.insert({cube.x(), cube.y(), cube.z()});
    if (points.intensity[i] != kGroundIntensity) continue;
    EXPECT_NEAR((T_world_odom * (origin + points[i])).z(), 0, 0.05);
  }
  EXPECT_EQ(cubes.size(), points.size());
  EXPECT_GT(std::ranges::count(points.intensity, kGroundIntensity), 100);
}

TEST(Tracker, DeltasRebuildTheMapAfterEvictionsAndANewSegment) {
  for (const char* estimator : {"", "ig-lio"}) {
    Scenario scenario = Cruise(7);
    scenario.new_ground = true;
    scenario.speed_mps = 6;
    Drive drive(scenario);
    drive.config.estimator = estimator;
    drive.config.outputs.map_deltas = true;
    drive.Set("map.radius", "25");
    drive.DropImu({2, 3});
    const Tracked tracked = drive.Track();
    const auto cleared = std::ranges::find_if(tracked.deltas, &MapDelta::cleared);
    ASSERT_TRUE(
        std::any_of(cleared, tracked.deltas.end(), [](const MapDelta& d) { return !d.change.removed.empty(); }));
    const PointSet content = ContentOf(*tracked.tracker->working_map());
    EXPECT_GT(content.size(), 1000);
    EXPECT_TRUE(RebuiltFrom(tracked.deltas) == content) << estimator;
  }
}

TEST(Tracker, HandsBackASpentSweepOnceItRuns) {
  const Tracked tracked = Drive(Cruise(1.5)).Track(false);
  const Drive longer(Cruise(1.6));
  const auto& last = std::get<TestCloud>(longer.messages.back().content);
  for (const Message& message : std::span(longer.messages).last(21).first(20)) {
    tracked.tracker->AddImu({&std::get<ImuSample>(message.content), 1});
  }
  Sweep sweep = last.sweep;
  const float* memory = sweep.points.x.data();
  ASSERT_TRUE(tracked.tracker->AddSweep({}, sweep).ok());
  EXPECT_EQ(sweep.points.x.data(), memory);
}

TEST(Tracker, SaysWhatItIsWaitingFor) {
  Drive no_imu(Cruise(3.5));
  Drive no_clouds = no_imu;
  no_imu.DropImu();
  no_clouds.DropClouds();
  EXPECT_THAT(no_imu.Track(false).Codes(), ElementsAre("waiting_for_imu"));
  EXPECT_EQ(no_imu.Track().Find("no_imu").severity, Severity::kError);
  EXPECT_THAT(no_clouds.Track(false).Codes(), ElementsAre("waiting_for_clouds"));
  EXPECT_EQ(no_clouds.Track().Find("no_clouds").severity, Severity::kError);
}

TEST(Tracker, HoldsOnlySoManySweepsForAnImuThatNeverComes) {
  Scenario scenario = Cruise(40);
  scenario.lidars[0].columns = 1;
  Drive drive(scenario);
  drive.DropImu();
  EXPECT_EQ(drive.Track(false).Find("sweep_without_imu").count, 100);
}

TEST(Tracker, RefusesABadConfigurationByName) {
  EXPECT_THAT(RefusalOf({.estimator = "magic"}), HasSubstr("ig-lio"));
  EXPECT_THAT(RefusalOf({.map_plugin = "magic"}), HasSubstr("hash-voxel"));
  EXPECT_THAT(RefusalOf({.options = {{"imu.time_ofset", "1"}}}), HasSubstr("imu.time_offset"));
  EXPECT_THAT(RefusalOf({.lidars = {{"a"}, {"a"}}}), HasSubstr("two LiDARs"));
  EXPECT_THAT(RefusalOf({.lidars = std::vector<LidarConfig>(kMaxLidars + 1)}), HasSubstr("at most"));
  EXPECT_THAT(RefusalOf({.lidars = {{"a", Pose{Quaterniond(0, 0, 0, 0)}}}}), HasSubstr("quaternion"));
  EXPECT_THAT(RefusalOf({.lidars = {{"a", Pose{.translation = {NAN, 0, 0}}}}}), HasSubstr("translation"));
  EXPECT_THAT(RefusalOf({.outputs = {.registered_sweep_resolution_m = NAN}}), HasSubstr("resolution"));
}

TEST(Tracker, SetsAndListsTheCallersOptionsBesideItsOwn) {
  bool flag = false;
  OptionTable table;
  table.AddFlag("caller.flag", flag, "");
  DiagnosticLog log;
  TrackConfig config;
  for (const OptionSpec& spec : Tracker::ListOptions(table)) config.options.emplace_back(spec.name, spec.default_value);
  EXPECT_THAT(config.options, Contains(::testing::Pair("caller.flag", "false")));
  EXPECT_THAT(config.options, Contains(::testing::Pair("imu.time_offset", "0")));
  config.options.emplace_back("caller.flag", "true");
  EXPECT_TRUE(Tracker::Create(config, BuiltPlugins(), log, table).ok());
  EXPECT_TRUE(flag);
}

}  // namespace
}  // namespace fleetlio
