#include <atomic>
#include <future>
#include <thread>

#include "client/cpp/map_mirror.h"
#include "proto/cpp/limits.h"
#include "tests/service/harness.h"

namespace fleetlio::testing {
namespace {

double Distance(const v1::State& a, const v1::State& b) {
  const v1::Vector3& p = a.odom_from_imu().translation();
  const v1::Vector3& q = b.odom_from_imu().translation();
  return std::hypot(p.x() - q.x(), p.y() - q.y(), p.z() - q.z());
}

TEST(Tracking, ListsWhatTheServerOffers) {
  const auto capabilities = TestServer(1, {"--max-tracks=7"}).client.GetCapabilities();
  ASSERT_TRUE(capabilities.ok()) << capabilities.status();
  const auto has = [](const std::string& name) {
    return ::testing::Contains(::testing::Truly([name](const auto& entry) { return entry.name() == name; }));
  };
  EXPECT_THAT(capabilities->version(), ::testing::MatchesRegex("[0-9]+\\.[0-9]+\\.[0-9]+"));
  EXPECT_THAT(capabilities->estimators(), has("ig-lio"));
  EXPECT_THAT(capabilities->map_plugins(), ::testing::AllOf(has("hash-voxel"), has("throwing"), Not(has("future"))));
  EXPECT_THAT(capabilities->options(), ::testing::AllOf(has("cloud.time_field"), has("map.radius")));
  EXPECT_EQ(capabilities->limits().max_tracks(), 7);
  EXPECT_EQ(capabilities->limits().max_cloud_points(), codec::kMaxCloudPoints);
}

TEST(Tracking, AcceptsTheDefaultOfEveryOptionThatItLists) {
  const TestServer server;
  const auto capabilities = server.client.GetCapabilities();
  v1::StartTrack start;
  for (const v1::Option& option : capabilities->options()) {
    (*start.mutable_options())[option.name()] = option.default_value();
  }
  const Inputs inputs = Simulate();
  EXPECT_EQ(server.Run(inputs, start).Trajectory(), server.Run(inputs).Trajectory());
}

TEST(Tracking, ConfirmsOrMakesUpAnId) {
  const TestServer server;
  const auto id = [&](const std::string& chosen) {
    v1::StartTrack start;
    start.set_track_id(chosen);
    return (*server.client.StartTrack(start, nullptr))->started().track_id();
  };
  EXPECT_EQ(id("røbot\n7"), "røbot\n7");
  EXPECT_NE(id(""), id(""));
}

TEST(Tracking, FollowsADriveAndAccountsForIt) {
  const Outcome outcome = TestServer().Run(Simulate());
  ASSERT_TRUE(outcome.status.ok()) << outcome.status;
  const std::vector<v1::State> states = outcome.States();
  ASSERT_EQ(states.size(), 20);
  EXPECT_NEAR(Distance(states[9], states[19]), 2, 0.1);
  EXPECT_EQ(states.back().covariance_size(), 36);
  EXPECT_GT(states.back().match().inliers(), 100);

  const v1::TrackSummary& summary = outcome.summary;
  EXPECT_EQ(summary.sweeps(), 20);
  EXPECT_EQ(summary.poses(), 20);
  EXPECT_EQ(summary.health(), v1::HEALTH_TRACKING);
  double by_stage_ms = 0;
  for (const v1::StageTiming& stage : summary.stages()) by_stage_ms += stage.cpu_ms();
  EXPECT_NEAR(by_stage_ms, summary.cpu_ms(), 1e-6);
  int timings = 0;
  double by_sweep_ms = 0;
  for (const v1::TrackResponse& output : outcome.outputs) {
    EXPECT_FALSE(output.has_map_delta() || output.has_registered_sweep());
    timings += output.has_timing() ? 1 : 0;
    by_sweep_ms += output.timing().cpu_ms();
  }
  EXPECT_EQ(timings, 20);
  EXPECT_GT(by_sweep_ms, 0);
  EXPECT_NEAR(by_sweep_ms, summary.cpu_ms(), 1e-6);
  EXPECT_TRUE(outcome.States(v1::STATE_KIND_PREDICTED).empty());
}

TEST(Tracking, StreamsOptionalOutputsWithoutChangingThePoses) {
  const TestServer server;
  const Inputs inputs = Simulate();
  v1::StartTrack start;
  start.mutable_outputs()->set_predicted_states(true);
  start.mutable_outputs()->set_registered_sweep_resolution_m(0.1);
  const Outcome outcome = server.Run(inputs, start);
  EXPECT_GT(outcome.States(v1::STATE_KIND_PREDICTED).size(), 100);
  EXPECT_EQ(std::ranges::count_if(
                outcome.outputs, [](const auto& output) { return output.registered_sweep().points().x_size() > 1000; }),
            20);
  EXPECT_EQ(outcome.Trajectory(), server.Run(inputs).Trajectory());
}

TEST(Tracking, DeltasRebuildTheWorkingMapAfterEvictions) {
  v1::StartTrack start;
  start.mutable_outputs()->set_map_deltas(true);
  (*start.mutable_options())["map.radius"] = "20";
  const Outcome outcome = TestServer().Run(Simulate({.new_ground = true, .speed_mps = 5, .duration_s = 6}), start);
  ASSERT_TRUE(outcome.status.ok()) << outcome.status;
  client::MapMirror working;
  client::MapMirror whole(client::MapMirror::Keep::kEverything);
  for (const v1::TrackResponse& output : outcome.outputs) {
    if (!output.has_map_delta()) continue;
    ASSERT_TRUE(working.Apply(output.map_delta()).ok() && whole.Apply(output.map_delta()).ok());
  }
  EXPECT_GT(working.size(), 1000);
  EXPECT_EQ(working.size(), outcome.summary.map_points());
  EXPECT_GT(whole.size(), working.size());
}

TEST(Tracking, TracksAtOnceGiveThePosesThatTheyGiveAlone) {
  std::vector<Inputs> robots;
  std::vector<std::string> alone;
  for (const TestServer server; const uint64_t seed : {1, 2, 3, 4}) {
    robots.push_back(Simulate({.seed = seed, .motion = simulation::Motion::kMoving, .duration_s = 2}));
    alone.push_back(server.Run(robots.back()).Trajectory());
    ASSERT_FALSE(alone.back().empty());
  }
  for (const int threads : {1, 2}) {
    const TestServer server(threads);
    std::vector<std::future<Outcome>> runs;
    runs.reserve(robots.size());
    for (const Inputs& inputs : robots)
      runs.push_back(std::async(std::launch::async, [&] { return server.Run(inputs); }));
    for (size_t i = 0; i < runs.size(); ++i) EXPECT_TRUE(runs[i].get().Trajectory() == alone[i]) << "robot " << i;
  }
}

TEST(Tracking, RefusesATrackBeyondTheLimitUntilAnotherEnds) {
  const TestServer server(1, {"--max-tracks=1"});
  const auto first = server.client.StartTrack({}, nullptr);
  EXPECT_THAT(server.Run({}).status, FailsWith(absl::StatusCode::kResourceExhausted, "--max-tracks"));
  ASSERT_TRUE((*first)->Finish().ok());
  EXPECT_EQ(server.Run({}).status, absl::OkStatus());
}

TEST(Tracking, EndsAtOnceWhenCancelledOrWhenItsHandlerThrows) {
  const TestServer server;
  const Inputs inputs = Simulate();
  const auto cancelled = server.client.StartTrack({}, nullptr);
  ASSERT_TRUE(Send(**cancelled, inputs).ok());
  (*cancelled)->Cancel();
  EXPECT_TRUE(absl::IsCancelled((*cancelled)->Finish().status()));

  const auto failing = server.client.StartTrack({}, [](const auto&) { throw std::runtime_error("disk full"); });
  Send(**failing, inputs).IgnoreError();
  EXPECT_THAT((*failing)->Finish().status(), FailsWith(absl::StatusCode::kAborted, "disk full"));
}

// A robot that sends far more than any buffer holds, and reads nothing until it is released.
class DeafRobot {
 public:
  static constexpr int kSweeps = 600;

  explicit DeafRobot(const TestServer& server) {
    v1::StartTrack start;
    start.mutable_outputs()->set_registered_sweep_resolution_m(0.01);
    start.mutable_outputs()->set_predicted_states(true);
    track_ = *server.client.StartTrack(
        start, [released = release_.get_future().share()](const auto&) { released.wait(); }, kOneCall);
    summary_ = std::async(std::launch::async, [this] { return SendAll(); });
  }

  // How many sweeps got through before the stream stood still.
  int WaitUntilStalled() const {
    for (int before = -1; before != sent_; std::this_thread::sleep_for(std::chrono::milliseconds(500))) before = sent_;
    return sent_;
  }

  absl::StatusOr<v1::TrackSummary> Release() {
    release_.set_value();
    return summary_.get();
  }

 private:
  // A parked robot's one sweep, over and over.
  absl::StatusOr<v1::TrackSummary> SendAll() {
    constexpr int64_t kPeriodNs = 100'000'000;
    Inputs inputs = Simulate({.motion = simulation::Motion::kParked, .duration_s = 0.1});
    NthCloud(inputs, 0).mutable_raw()->mutable_data()->resize(256 << 10);
    for (; sent_ < kSweeps; ++sent_) {
      if (absl::Status status = Send(*track_, inputs); !status.ok()) return status;
      NthCloud(inputs, 0).set_time_ns(NthCloud(inputs, 0).time_ns() + kPeriodNs);
      for (auto& sample : *inputs[0].mutable_imu()->mutable_samples()) sample.set_time_ns(sample.time_ns() + kPeriodNs);
    }
    return track_->Finish();
  }

  std::promise<void> release_;
  std::unique_ptr<client::Track> track_;
  std::atomic<int> sent_ = 0;
  std::future<absl::StatusOr<v1::TrackSummary>> summary_;
};

TEST(BackPressure, HoldsAClientThatDoesNotReadAndLosesNothing) {
  const TestServer server;
  DeafRobot robot(server);
  EXPECT_LT(robot.WaitUntilStalled(), DeafRobot::kSweeps);
  EXPECT_EQ(server.Run(Simulate()).States().size(), 20) << "the server's only thread must be free for others";
  const absl::StatusOr<v1::TrackSummary> summary = robot.Release();
  ASSERT_TRUE(summary.ok()) << summary.status();
  EXPECT_EQ(summary->poses(), DeafRobot::kSweeps);
}

TEST(BackPressure, DoesNotHoldUpAShutdown) {
  const TestServer server;
  DeafRobot robot(server);
  robot.WaitUntilStalled();
  EXPECT_EQ(server.process->Stop(), absl::OkStatus());
  EXPECT_FALSE(robot.Release().ok());
}

}  // namespace
}  // namespace fleetlio::testing
