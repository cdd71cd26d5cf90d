#include <future>
#include <thread>

#include "client/cpp/map_mirror.h"
#include "tests/service/harness.h"

namespace fleetlio::testing {
namespace {

// Watches from its construction until a track ends. It reads nothing more until `Finish`, if it is to be slow.
class Observer {
 public:
  enum Pace { kPrompt, kStuck };

  Observer(const TestServer& server, const std::string& track_id, bool map_deltas, Pace pace = kPrompt)
      : client_(ValueOf(client::Client::Connect(server.process->address()))), pace_(pace) {
    v1::WatchRequest request;
    if (!track_id.empty()) request.add_track_ids(track_id);
    request.set_map_deltas(map_deltas);
    thread_ = std::jthread([this, request] {
      EXPECT_EQ(client_.fleet().Watch(request, std::bind_front(&Observer::Note, this), stop_.get_token()),
                absl::OkStatus());
    });
    started_.get_future().wait();
  }

  void Finish() {
    released_.set_value();
    thread_.join();
  }

  std::vector<v1::TrackInfo> infos;
  std::string trajectory;
  client::MapMirror map;
  std::atomic<int> snapshots = 0;

 private:
  void Note(const v1::WatchResponse& event) {
    if (event.has_started()) started_.set_value();
    if (event.has_started() && pace_ == kStuck) released_.get_future().wait();
    if (event.has_state()) trajectory += event.state().SerializeAsString();
    if (event.has_track()) infos.push_back(event.track());
    if (event.has_track() && event.track().status() != v1::TRACK_STATUS_LIVE) stop_.request_stop();
    if (!event.has_map_delta()) return;
    EXPECT_EQ(event.map_delta().revision(), map.revision() + 1);
    EXPECT_EQ(map.Apply(event.map_delta()), absl::OkStatus());
    snapshots += event.map_delta().cleared() ? 1 : 0;
  }

  client::Client client_;
  Pace pace_;
  std::promise<void> started_;
  std::promise<void> released_;
  std::stop_source stop_;
  std::jthread thread_;
};

// A small working map that the robot soon drives out of.
v1::StartTrack Roaming(const std::string& id, bool map_deltas) {
  v1::StartTrack start = Named(id);
  start.mutable_outputs()->set_map_deltas(map_deltas);
  (*start.mutable_options())["map.radius"] = "25";
  return start;
}

MapPoints WorkingMapOf(const Outcome& outcome) {
  client::MapMirror map;
  for (const v1::TrackResponse& output : outcome.outputs) {
    if (!output.has_map_delta()) continue;
    EXPECT_EQ(map.Apply(output.map_delta()), absl::OkStatus());
  }
  EXPECT_GT(map.size(), 1000);
  return map.Points();
}

const simulation::Scenario kRoam{
    .motion = simulation::Motion::kMoving, .new_ground = true, .speed_mps = 8, .duration_s = 3};

TEST(Watch, ShowsATrackFromItsBeginningWithAMapThatItsRobotDidNotAskFor) {
  const TestServer server;
  const Inputs inputs = Simulate(kRoam);
  Observer named(server, "a", true);
  const Outcome other = server.Run(inputs, Roaming("other", true));
  Observer all(server, "", false);
  const Outcome watched = server.Run(inputs, Roaming("a", false));
  named.Finish();
  all.Finish();

  EXPECT_EQ(std::ranges::count_if(watched.outputs, &v1::TrackResponse::has_map_delta), 0);
  EXPECT_EQ(watched.Trajectory(), other.Trajectory());
  for (const Observer* observer : {&named, &all}) {
    EXPECT_EQ(observer->trajectory, watched.Trajectory());
    ASSERT_EQ(observer->infos.size(), 2);
    EXPECT_EQ(observer->infos[1].status(), v1::TRACK_STATUS_FINISHED);
  }
  EXPECT_TRUE(AreSamePoints(named.map.Points(), WorkingMapOf(other)));
  EXPECT_EQ(all.map.revision(), 0);
}

TEST(Watch, ALateReaderGetsASnapshotOfAnIdleTrackAndGoesOn) {
  const TestServer server;
  const Inputs inputs = Simulate(kRoam);
  const auto middle = inputs.begin() + std::ssize(inputs) / 2;
  for (const char* plugin : {"hash-voxel", "ikd-tree"}) {
    const auto start = [&](const std::string& id, bool map_deltas) {
      v1::StartTrack chosen = Roaming(id, map_deltas);
      chosen.set_map_plugin(plugin);
      return chosen;
    };
    std::atomic<int> states = 0;
    const auto track = ValueOf(server.client.StartTrack(
        start("a", false), [&](const v1::TrackResponse& output) { states += output.has_state() ? 1 : 0; }));
    ASSERT_TRUE(Send(*track, {inputs.begin(), middle}).ok());
    WaitUntil([&] { return states >= 10; });
    Observer late(server, "a", true);
    WaitUntil([&] { return late.snapshots == 1; });
    ASSERT_TRUE(Send(*track, {middle, inputs.end()}).ok());
    ValueOf(track->Finish());
    late.Finish();

    EXPECT_GE(late.infos.front().poses(), 10);
    EXPECT_TRUE(AreSamePoints(late.map.Points(), WorkingMapOf(server.Run(inputs, start("other", true))))) << plugin;
  }
}

TEST(Watch, AStuckReaderHoldsUpNoTrackAndThenSkipsAhead) {
  const TestServer server;
  simulation::Scenario far = kRoam;
  far.duration_s = 40;
  far.speed_mps = 12;
  Observer stuck(server, "a", true, Observer::kStuck);
  const Outcome outcome = server.Run(Simulate(far), Roaming("a", true));
  stuck.Finish();

  EXPECT_EQ(outcome.status, absl::OkStatus());
  EXPECT_GE(stuck.snapshots, 2);
  EXPECT_LT(stuck.trajectory.size(), outcome.Trajectory().size());
  EXPECT_EQ(stuck.infos.back().poses(), outcome.summary.poses());
  EXPECT_TRUE(AreSamePoints(stuck.map.Points(), WorkingMapOf(outcome)));
}

TEST(Watch, IsLimitedAndEndsWithTheServer) {
  const TestServer server(1, {"--max-watchers=1"});
  std::future<absl::Status> second;
  const absl::Status first =
      server.client.fleet().Watch({},
                                  [&](const v1::WatchResponse&) {
                                    EXPECT_THAT(server.client.fleet().Watch({}, nullptr),
                                                FailsWith(absl::StatusCode::kResourceExhausted, "--max-watchers"));
                                    second = std::async([&] { return server.process->Stop(); });
                                  },
                                  {}, {.reconnect_for = {}});
  EXPECT_EQ(first.code(), absl::StatusCode::kUnavailable);
  EXPECT_EQ(second.get(), absl::OkStatus());
}

}  // namespace
}  // namespace fleetlio::testing
