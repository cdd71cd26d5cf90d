#include "server/tracker/tracker.h"
#include "tests/server/mapping/robot.h"

namespace fleetlio::testing {
namespace {

class TrackedDrive {
 public:
  explicit TrackedDrive(TrackConfig config) {
    config.lidars = {{"", Pose()}};
    config.outputs.predicted_states = true;
    tracker = Tracker::Create(config, BuiltPlugins(), log_).value();
    tracker->AddImu(simulated.imu);
    for (Sweep sweep : simulated.sweeps) EXPECT_TRUE(tracker->AddSweep({}, sweep).ok());
    tracker->Finish();
    for (const TrackOutput& output : tracker->TakeOutputs()) {
      if (const auto* state = std::get_if<TrackState>(&output)) states.push_back(*state);
      moves += std::holds_alternative<MapMoved>(output) ? 1 : 0;
    }
  }

  const Simulated simulated{{.duration_s = 4}};
  std::unique_ptr<Tracker> tracker;
  std::vector<TrackState> states;
  int moves = 0;

 private:
  DiagnosticLog log_;
};

TEST(TrackerWithMaps, EveryEstimatorLocalises) {
  const auto site = Site(CircleMap());
  std::vector<TrackConfig> configs{{.map_plugin = "ikd-tree"}};
  for (const std::string& name : EstimatorNames()) configs.push_back({name});
  for (TrackConfig& config : configs) {
    SCOPED_TRACE(config.estimator);
    config.mapping.site = site;
    const TrackedDrive drive(config);
    EXPECT_FALSE(drive.states.front().T_map_odom);
    EXPECT_EQ(drive.moves, 1);
    const TrackState& last = drive.states.back();
    ASSERT_EQ(last.localization->status, LocalizationStatus::kLocalized);
    const Vector3d truth = drive.simulated.TrueState(last.state.time_ns).T_odom_imu.translation;
    EXPECT_LT((*last.T_map_odom * last.state.T_odom_imu.translation - truth).norm(), 0.05);
  }
}

TEST(TrackerWithMaps, RecordingLeavesOdomAloneAndGivesEachCorrectedStateAPoseInTheMap) {
  const TrackedDrive plain({});
  const TrackedDrive recording({.mapping = {.record = true}});
  ASSERT_EQ(recording.states.size(), plain.states.size());
  std::vector<Nanoseconds> corrected;
  for (size_t i = 0; i < plain.states.size(); ++i) {
    EXPECT_FALSE(plain.states[i].T_map_odom || plain.states[i].localization);
    EXPECT_EQ(recording.states[i].state.T_odom_imu.translation, plain.states[i].state.T_odom_imu.translation);
    if (plain.states[i].corrected()) corrected.push_back(plain.states[i].state.time_ns);
  }
  std::vector<Nanoseconds> in_map;
  for (const MapPose& pose : recording.tracker->MapTrajectory()) in_map.push_back(pose.time_ns);
  EXPECT_EQ(in_map, corrected);
  MemoryTiles tiles;
  EXPECT_TRUE(recording.tracker->WriteMap(tiles).ok());
  EXPECT_FALSE(tiles.Keys().empty());
}

}  // namespace
}  // namespace fleetlio::testing
