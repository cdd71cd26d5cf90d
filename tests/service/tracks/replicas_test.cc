#include <thread>

#include "client/cpp/map_mirror.h"
#include "server/service/tracks/relay.h"
#include "server/service/tracks/run.h"
#include "server/service/tracks/watch.h"
#include "tests/service/tracks/fixture.h"

namespace fleetlio::testing {
namespace {

using absl::StatusCode;

// Watches every track on a thread of its own, until one has finished.
class Onlooker {
 public:
  explicit Onlooker(const RigServer& server, const std::string& tenant = kDefaultTenant)
      : watch_(server.resources(), tenant, WithDeltas()), thread_([this](const std::stop_token& stop) {
          while (!stop.stop_requested() && status != v1::TRACK_STATUS_FINISHED) {
            watch_.SendNews([this](const v1::WatchResponse& event) { Note(event); });
          }
        }) {}

  void Join() { thread_.join(); }

  std::atomic<v1::TrackStatus> status = v1::TRACK_STATUS_UNSPECIFIED;
  std::atomic<size_t> states = 0;
  std::vector<int64_t> times;
  std::map<std::string, client::MapMirror> maps;

 private:
  static v1::WatchRequest WithDeltas() {
    v1::WatchRequest request;
    request.set_map_deltas(true);
    return request;
  }

  void Note(const v1::WatchResponse& event) {
    if (event.has_track()) status = event.track().status();
    if (event.has_state()) times.push_back(event.state().time_ns());
    states = times.size();
    if (!event.has_map_delta()) return;
    client::MapMirror& map = maps[event.track_id()];
    EXPECT_EQ(event.map_delta().revision(), map.revision() + 1);
    EXPECT_EQ(map.Apply(event.map_delta()), absl::OkStatus());
  }

  Watch watch_;
  std::jthread thread_;
};

TEST_F(Tracks, HaveOneWriterOnAnyReplica) {
  const RigServer servers[] = {RigServer(url_, {}), RigServer(url_, {})};
  for (const RigServer& other : servers) {
    RigCall first(servers[0], start_);
    first.Send(inputs_, 1, 40);
    RigCall again(other, Resuming(start_));
    EXPECT_THAT(first.Outcome(), EndsWith(StatusCode::kUnavailable, "resumed in another call"));

    RigCall rival(servers[0], Resumable("a", "second-run"));
    EXPECT_THAT(again.Outcome(), EndsWith(StatusCode::kAborted, "fences this one out"));
    EXPECT_THAT(RigCall(other, Resuming(start_)).Outcome(), EndsWith(StatusCode::kAborted, "fences this one out"));
    rival.Send(inputs_, 1, 30);
    EXPECT_EQ(rival.Finish(), absl::OkStatus());
    EXPECT_EQ(other.PoseTimes("a"), PoseTimes(rival.responses));
  }
}

TEST_F(Tracks, ThatEndWithoutALastWriteAreReleasedByTheHeartbeat) {
  const RigServer server;
  EXPECT_EQ(RigCall(server, start_).next_sequence(), 1);
  while (server.Info("a").status() == v1::TRACK_STATUS_LIVE) std::this_thread::sleep_for(std::chrono::milliseconds(10));
  EXPECT_EQ(server.Info("a").status(), v1::TRACK_STATUS_DETACHED);
}

TEST_F(Tracks, AreNotFencedOutByAStartThatIsRefused) {
  const RigServer server;
  RigCall call(server, start_);
  v1::StartTrack mistaken = Resumable("a", "second-run");
  mistaken.set_estimator("none-such");
  EXPECT_EQ(RigCall(server, mistaken).Outcome().code(), StatusCode::kInvalidArgument);
  EXPECT_EQ(call.Finish(), absl::OkStatus());
}

TEST_F(Tracks, AreWatchedFromAnyReplicaAsTheyMove) {
  const RigServer servers[] = {RigServer(url_, {}), RigServer(url_, {}), RigServer(url_, {})};
  Onlooker near(servers[0]);
  Onlooker far(servers[2]);
  const Onlooker stranger(servers[2], "another tenant");
  uint64_t received = 0;
  {
    RigCall killed(servers[0], start_);
    killed.Send(inputs_, 1, 40);
    killed.PollUntil(
        [&] { return std::min(near.states.load(), far.states.load()) == PoseTimes(killed.responses).size(); });
    received = killed.Numbered().size();
  }
  RigCall call(servers[1], Resuming(start_), received);
  call.Send(inputs_, call.next_sequence(), inputs_.size());
  EXPECT_EQ(call.Finish(), absl::OkStatus());

  const std::vector<v1::TrackResponse> expected = Undisturbed(inputs_, start_);
  client::MapMirror map;
  for (const v1::TrackResponse& output : expected) {
    if (output.has_map_delta()) map.Apply(output.map_delta()).IgnoreError();
  }
  for (Onlooker* onlooker : {&near, &far}) {
    onlooker->Join();
    EXPECT_EQ(onlooker->times, PoseTimes(expected));
    EXPECT_EQ(onlooker->maps["a"].size(), map.size());
  }
  EXPECT_EQ(stranger.status, v1::TRACK_STATUS_UNSPECIFIED);
}

TEST_F(Tracks, AreWatchedWithoutMailOnAPrivateStore) {
  for (const std::string& url : {url_, std::string()}) {
    const RigServer server(url);
    const Watch watch(server.resources(), kDefaultTenant, {});
    EXPECT_EQ(server.resources().store.replicas().Subscriptions("another replica").empty(), url.empty());
  }
}

TEST_F(Tracks, GetHintsFromAnyReplicaAndKeepAMapThatIsDeleted) {
  const RigServer servers[] = {RigServer(url_), RigServer(url_)};
  v1::StartTrack mapping = Resumable("mapper");
  mapping.set_record_map(true);
  RigCall mapper(servers[0], mapping);
  mapper.Send(inputs_, 1, inputs_.size());
  ASSERT_EQ(mapper.Finish(), absl::OkStatus());
  SaveRecording(servers[1].resources(), {kDefaultTenant, "mapper"}, "site");

  v1::StartTrack start = start_;
  start.mutable_localize_in()->set_name("site");
  RigCall call(servers[0], start);
  for (const RigServer& server : servers) {
    v1::PoseHint hint;
    hint.set_radius_m(static_cast<double>(call.responses.size()));
    server.resources().relay.SendHint({kDefaultTenant, "a"}, hint);
    call.PollUntil([&] { return call.responses.back().offered_hint().radius_m() == hint.radius_m(); });
  }
  call.protocol().EndInput();
  ASSERT_EQ(call.Outcome(), absl::OkStatus());

  ASSERT_EQ(servers[1].resources().store.DeleteMap({kDefaultTenant, "site"}, 0), 1);
  servers[1].resources().store.CollectGarbage();
  RigCall resumed(servers[1], Resuming(start), call.Numbered().size());
  resumed.Send(inputs_, 1, inputs_.size());
  EXPECT_EQ(resumed.Finish(), absl::OkStatus());
  EXPECT_EQ(resumed.responses[0].started().localize_in().version(), 1);
}

TEST_F(Tracks, RunOnManyThreadsBesideTheirObservers) {
  const RigServer servers[] = {RigServer(url_), RigServer(url_)};
  const Onlooker onlookers[] = {Onlooker(servers[0]), Onlooker(servers[1])};
  const std::vector<int64_t> expected = PoseTimes(Undisturbed(inputs_, start_));
  std::vector<std::jthread> robots;
  for (const char* id : {"a", "b", "c"}) {
    robots.emplace_back([&, id] {
      RigCall first(servers[0], Resumable(id));
      first.Send(inputs_, 1, 35);
      EXPECT_THAT(servers[0].PoseTimes(id), ::testing::ElementsAreArray(PoseTimes(first.responses)));
      RigCall second(servers[1], Resuming(Resumable(id)), first.Numbered().size());
      second.Send(inputs_, second.next_sequence(), inputs_.size());
      EXPECT_EQ(second.Finish(), absl::OkStatus());
      EXPECT_EQ(servers[1].PoseTimes(id), expected);
    });
  }
}

}  // namespace
}  // namespace fleetlio::testing
