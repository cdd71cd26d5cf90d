#include <sys/resource.h>

#include <csignal>
#include <random>
#include <thread>

#include "server/service/tracks/run.h"
#include "tests/service/tracks/fixture.h"

namespace fleetlio::testing {
namespace {

using absl::StatusCode;
using namespace std::chrono_literals;

// While it lives, no file of this process can be written.
class FullDisk {
 public:
  FullDisk() {
    std::signal(SIGXFSZ, SIG_IGN);
    getrlimit(RLIMIT_FSIZE, &before_);
    const rlimit none{0, before_.rlim_max};
    setrlimit(RLIMIT_FSIZE, &none);
  }
  ~FullDisk() { setrlimit(RLIMIT_FSIZE, &before_); }

 private:
  rlimit before_{};
};

// Each call goes to either replica, ends in either way, and loses some of its last outputs on the way. In a live track,
// any cloud may come late.
TEST_F(Tracks, GiveEachOutputOnceHoweverTheirCallsBreak) {
  const RigServer servers[] = {RigServer(url_), RigServer(url_)};
  for (unsigned seed = 0; seed < 8; ++seed) {
    std::mt19937 random(seed);
    v1::StartTrack start = Resumable("a", "run-number-" + std::to_string(seed));
    start.set_live(seed % 2 == 0);
    start.set_record_map(seed % 3 == 0);
    start.mutable_outputs()->set_predicted_states(seed % 4 == 1);
    Inputs inputs = inputs_;
    inputs.emplace_back().mutable_finish();
    std::vector<v1::TrackResponse> received;
    uint64_t acknowledged = 0;
    while (received.empty() || !received.back().has_summary()) {
      RigCall call(servers[random() % 2], start, received.size());
      start.set_resume(true);
      ASSERT_FALSE(call.responses.empty()) << call.Outcome();
      ASSERT_GT(call.next_sequence(), acknowledged);
      const uint64_t last = std::min<uint64_t>(call.next_sequence() + random() % 25, inputs.size());
      for (uint64_t sequence = call.next_sequence(); sequence <= last; ++sequence) {
        inputs[sequence - 1].set_sequence(sequence);
        inputs[sequence - 1].set_received_output(received.size());
        call.Send(inputs[sequence - 1], random() % 4 == 0 ? 1s : 0s);
      }
      if (random() % 2 == 0) {
        call.protocol().Interrupt(absl::CancelledError("cut"));
        call.Outcome().IgnoreError();
      }
      acknowledged = std::max(acknowledged, call.acknowledgement().input_sequence());
      std::vector<v1::TrackResponse> outputs = call.Numbered();
      if (random() % 2 == 0) outputs.resize(random() % (outputs.size() + 1));
      for (const v1::TrackResponse& output : outputs) {
        ASSERT_EQ(output.sequence(), received.size() + 1);
        received.push_back(output);
        if (!output.has_dropped_cloud()) continue;
        *inputs.at(output.dropped_cloud().input_sequence() - 1).mutable_dropped_cloud() = output.dropped_cloud();
      }
    }
    EXPECT_EQ(std::ranges::any_of(received, &v1::TrackResponse::has_dropped_cloud), start.live());
    inputs.pop_back();
    start.set_resume(false);
    start.set_live(false);
    EXPECT_TRUE(Comparable(received) == Comparable(Undisturbed(inputs, start))) << "seed " << seed;
    EXPECT_EQ(servers[0].PoseTimes("a"), PoseTimes(received));
    EXPECT_EQ(servers[0].Info("a").poses(), received.back().summary().poses());
  }
}

TEST_F(Tracks, AreCheckpointedEarlyForAClientWithASmallBuffer) {
  const RigServer server(url_, {.checkpoint_interval_s = 3600});
  v1::StartTrack start = start_;
  start.set_resend_buffer_bytes(1 << 20);
  RigCall call(server, start);
  call.Send(inputs_, 1, 20);
  call.PollUntil([&] { return call.acknowledgement().input_sequence() >= 15; });
  EXPECT_TRUE(call.protocol().takes_input());
}

TEST_F(Tracks, AreDetachedAndNotFinishedByAClosedStream) {
  const RigServer server(url_, {});
  RigCall call(server, start_);
  call.Send(inputs_, 1, 40);
  call.protocol().EndInput();
  EXPECT_EQ(call.Outcome(), absl::OkStatus());
  EXPECT_EQ(call.acknowledgement().input_sequence(), 40);
  EXPECT_EQ(server.Info("a").status(), v1::TRACK_STATUS_DETACHED);
  EXPECT_EQ(RigCall(server, Resuming(start_), call.Numbered().size()).next_sequence(), 41);
}

TEST_F(Tracks, GoOnUnacknowledgedWhileTheDiskIsFullAndCatchUp) {
  const RigServer server(url_);
  RigCall call(server, start_);
  call.Send(inputs_, 1, 25);
  call.PollUntil([&] { return call.acknowledgement().input_sequence() == 25; });
  {
    const FullDisk full;
    call.Send(inputs_, 26, 50);
    call.PollUntil([&] { return !call.acknowledgement().store_problem().empty(); });
  }
  EXPECT_EQ(call.acknowledgement().input_sequence(), 25);
  EXPECT_GT(PoseTimes(call.responses).size(), 20);
  call.PollUntil([&] { return call.acknowledgement().input_sequence() == 50; });
  EXPECT_EQ(call.acknowledgement().store_problem(), "");

  RigCall second(server, Resuming(start_), call.Numbered().size());
  second.Send(inputs_, second.next_sequence(), inputs_.size());
  EXPECT_EQ(second.Finish(), absl::OkStatus());
  std::vector<v1::TrackResponse> outputs = call.Numbered();
  std::ranges::copy(second.Numbered(), std::back_inserter(outputs));
  EXPECT_TRUE(Comparable(outputs) == Comparable(Undisturbed(inputs_, start_)));
  EXPECT_EQ(server.PoseTimes("a"), PoseTimes(outputs));
}

TEST_F(Tracks, SayInTheirSummaryIfTheirEndCouldNotBeStored) {
  const RigServer server(url_, {.finish_timeout_s = 0.05});
  RigCall call(server, start_);
  call.Send(inputs_, 1, 30);
  const absl::Status outcome = (FullDisk(), call.Finish());
  EXPECT_EQ(outcome, absl::OkStatus());
  EXPECT_THAT(call.responses.back().summary().diagnostics(),
              ::testing::Contains(::testing::Property(&v1::Diagnostic::code, "track_not_stored")));
}

TEST_F(Tracks, ExpireWhenIdleAndAreDeletedAfterTheRetention) {
  const RigServer server(url_, {.idle_timeout_s = 1, .retention_s = 3});
  RigCall cut(server, start_);
  cut.protocol().EndInput();
  EXPECT_EQ(cut.Outcome(), absl::OkStatus());
  EXPECT_THAT(RigCall(server, Resumable("silent")).Outcome(),
              EndsWith(StatusCode::kDeadlineExceeded, "--idle-timeout"));

  while (server.Info("a").status() == v1::TRACK_STATUS_DETACHED) std::this_thread::sleep_for(10ms);
  EXPECT_EQ(RigCall(server, Resuming(start_)).Outcome().code(), StatusCode::kNotFound);
  while (!server.Info("a").track_id().empty()) std::this_thread::sleep_for(10ms);
}

TEST_F(Tracks, KeepTheirRecordingForAnotherServerToSave) {
  v1::StartTrack start = start_;
  start.set_record_map(true);
  {
    const RigServer killed(url_);
    RigCall call(killed, start);
    call.Send(inputs_, 1, 50);
    call.PollUntil([&] { return call.acknowledgement().input_sequence() == 50; });
  }
  const RigServer server(url_);
  EXPECT_GT(SaveRecording(server.resources(), {kDefaultTenant, "a"}, "site").points(), 1000);
  EXPECT_EQ(RigCall(server, Resuming(start)).Outcome().code(), StatusCode::kNotFound);
}

TEST_F(Tracks, ThatAreLiveLoseLateCloudsButNeverFourInARow) {
  const RigServer server("", {.max_live_delay_s = 4});  // More than a busy machine adds.
  v1::StartTrack start = start_;
  start.set_live(true);
  RigCall call(server, start);
  for (size_t i = 0; i < inputs_.size(); ++i) call.Send(inputs_[i], i < 30 ? 0s : 5s);
  EXPECT_EQ(call.Finish(), absl::OkStatus());
  const v1::TrackSummary summary = call.responses.back().summary();
  const auto late = std::count_if(inputs_.begin() + 30, inputs_.end(), std::mem_fn(&v1::TrackRequest::has_cloud));
  EXPECT_EQ(std::ranges::count_if(call.responses, &v1::TrackResponse::has_dropped_cloud), late - late / 4);
  EXPECT_EQ(summary.imu_samples(), Undisturbed(inputs_, start_).back().summary().imu_samples());
  EXPECT_EQ(summary.health(), v1::HEALTH_TRACKING);
}

TEST_F(Tracks, MayCatchUpFasterThanTheLiveRate) {
  const RigServer server("", {.max_live_requests_per_s = 1});
  v1::StartTrack start = start_;
  start.set_live(true);
  EXPECT_EQ(RigCall(server, start).next_sequence(), 1);
  RigCall call(server, Resuming(start));
  call.Send(inputs_, 1, inputs_.size());
  EXPECT_EQ(call.Finish(), absl::OkStatus());
}

TEST_F(Tracks, AreRefusedBeyondTheLimits) {
  const auto outcome = [&](const TrackPolicy& policy) {
    const RigServer server("", policy);
    v1::StartTrack start = start_;
    start.set_live(true);
    RigCall call(server, start);
    call.Send(inputs_, 1, inputs_.size());
    return call.Finish();
  };
  EXPECT_THAT(outcome({.max_track_memory_mib = 0}), EndsWith(StatusCode::kResourceExhausted, "--max-track-memory"));
  EXPECT_THAT(outcome({.max_live_mib_per_s = 0.01}), EndsWith(StatusCode::kResourceExhausted, "--max-live-rate"));
  EXPECT_THAT(outcome({.max_live_requests_per_s = 1}), EndsWith(StatusCode::kResourceExhausted, "--max-live-requests"));
}

}  // namespace
}  // namespace fleetlio::testing
