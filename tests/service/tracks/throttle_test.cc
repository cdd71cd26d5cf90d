#include "server/service/tracks/throttle.h"

#include <cstring>
#include <random>

#include "tests/service/tracks/fixture.h"

namespace fleetlio::testing {
namespace {

using namespace std::chrono_literals;

constexpr Throttle::Work kUselessCloud{.cpu = 4ms, .bytes = 1'000'000, .is_cloud = true};
constexpr Throttle::Work kLostCloud{.cpu = 4ms, .bytes = 1'000'000, .is_cloud = true, .gave_poses = true};
constexpr Throttle::Work kMatchedCloud{.cpu = 4ms, .is_cloud = true, .gave_poses = true, .matched_sweeps = 1};

// On a clock of its own, beside a robot that tracks all the while.
class Throttling : public ::testing::Test {
 protected:
  Throttle Call(const std::string& sender = "noisy") { return {ledger_, {kDefaultTenant, sender}, now_}; }

  void Pass(Clock::duration time) {
    now_ += time;
    if (has_neighbour_) ledger_.last_match_at = now_ - 1ms;
  }

  // Offers a cloud at each step, and returns how many were taken.
  int Offer(Throttle& call, int clouds, const Throttle::Work& work = kUselessCloud, Clock::duration step = 5ms) {
    int taken = 0;
    for (int i = 0; i < clouds; ++i) {
      Pass(step);
      if (call.Rests(now_)) continue;
      call.Note(work, now_);
      ++taken;
    }
    return taken;
  }

  WasteLedger ledger_;
  Clock::time_point now_{1h};
  bool has_neighbour_ = true;
};

TEST_F(Throttling, LeavesAFloodAHundredthOfTheTime) {
  Throttle call = Call();
  EXPECT_EQ(Offer(call, 100), 100);
  EXPECT_LT(Offer(call, 400), 30);
  EXPECT_NEAR(Offer(call, 20'000), 200, 2);
}

TEST_F(Throttling, IsNotEscapedByNewCalls) {
  for (const int clouds_a_call : {0, 1, 9, 1000}) {
    const std::string sender = std::to_string(clouds_a_call);
    int calls = 0;
    for (const Clock::time_point end = now_ + 100s; now_ < end; ++calls) {
      Throttle call = Call(sender);
      for (Pass(5ms); call.Rests(now_);) Pass(5ms);
      for (int taken = 0; taken < clouds_a_call && now_ < end;) taken += Offer(call, 1);
      call.Close(now_);
    }
    // The allowance, and a hundredth of the time, are 300 times what a cloud or a call costs.
    EXPECT_LT((calls - 1) * (1 + clouds_a_call), 330) << clouds_a_call;
  }
}

TEST_F(Throttling, SparesAFloodThatHasNobodyToSlow) {
  has_neighbour_ = false;
  Throttle call = Call();
  Offer(call, 1, kMatchedCloud);
  EXPECT_EQ(Offer(call, 10'000, kUselessCloud, 10us), 10'000);
  has_neighbour_ = true;
  EXPECT_EQ(Offer(call, 900), 0);
  EXPECT_GT(Offer(call, 200), 0) << "No rest lasts longer than five seconds.";
}

TEST_F(Throttling, SparesAReplayWithBadCloudsOrALongLoss) {
  Throttle call = Call();
  EXPECT_EQ(Offer(call, 400, kLostCloud), 400);
  for (int i = 0; i < 1000; ++i) ASSERT_EQ(Offer(call, 1, kMatchedCloud) + Offer(call, 2), 3);
  EXPECT_EQ(Offer(call, 7500, kLostCloud), 7500);
  EXPECT_LT(Offer(call, 2000, kLostCloud), 2000) << "Its credit has an end.";
}

TEST_F(Throttling, LetsALostLiveRobotKeepUpButNotFlood) {
  Throttle call = Call();
  call.set_live_lidars(2);
  EXPECT_EQ(Offer(call, 100'000, kUselessCloud, 25ms), 100'000);
  Offer(call, 20'000);
  EXPECT_NEAR(Offer(call, 2000), 500, 2);
}

TEST_F(Throttling, KeepsTheTracksOfOneSenderApart) {
  Throttle healthy = Call();
  Throttle noisy = Call();
  Offer(healthy, 1, kMatchedCloud);
  Offer(noisy, 1000);
  int flood = 0;
  Throttle late = Call();
  EXPECT_TRUE(late.Rests(now_));
  EXPECT_FALSE(Call("another").Rests(now_));
  for (int i = 0; i < 1000; ++i) {
    flood += Offer(noisy, 1);
    ASSERT_EQ(Offer(healthy, 1, kMatchedCloud), 1);
  }
  EXPECT_NEAR(flood, 20, 2);
  EXPECT_FALSE(late.Rests(now_));
}

// Each is charged a fifteenth of a sender's allowance for its size, and next to nothing for its work.
void SendUnreadableClouds(RigCall& call, int count) {
  v1::TrackRequest request;
  request.mutable_cloud()->mutable_raw()->set_width(1);
  request.mutable_cloud()->mutable_raw()->mutable_data()->resize(32 << 20);
  const std::string bytes = request.SerializeAsString();
  for (int i = 0; i < count; ++i) call.SendBytes(bytes);
}

TEST_F(Tracks, RestAfterGarbageWhileOthersTrackAndLoseNothing) {
  const RigServer server("", {});
  RigCall call(server, start_);
  SendUnreadableClouds(call, 200);
  EXPECT_FALSE(call.protocol().rests());

  server.resources().waste.last_match_at = Clock::now() + 1h;
  SendUnreadableClouds(call, 200);
  EXPECT_TRUE(call.protocol().rests());
  EXPECT_EQ(call.Finish(), absl::OkStatus());
  EXPECT_EQ(call.responses.back().summary().sweeps(), 400);
  const auto is_notice = [](const v1::TrackResponse& output) {
    return output.diagnostic().code() == "input_throttled" && output.sequence() == 0;
  };
  EXPECT_EQ(std::ranges::count_if(call.responses, is_notice), 1);

  // The debt is the id's, and outlasts the call: less than the allowance now brings a rest.
  const auto rests_soon = [&](const std::string& id) {
    RigCall next(server, Resumable(id, "second-run"));
    SendUnreadableClouds(next, 12);
    return next.protocol().rests();
  };
  EXPECT_TRUE(rests_soon("a"));
  EXPECT_FALSE(rests_soon("b"));
}

TEST_F(Tracks, EarnCreditByRealSweepsAndNotByNoise) {
  const RigServer server("", {});
  Inputs noise = inputs_;
  std::mt19937 random(1);
  std::uniform_real_distribution<float> coordinate(-30, 30);
  for (v1::TrackRequest& input : noise) {
    if (!input.has_cloud()) continue;
    std::string& data = *input.mutable_cloud()->mutable_raw()->mutable_data();
    for (size_t at = 0; at < data.size(); at += input.cloud().raw().point_step()) {
      const float point[] = {coordinate(random), coordinate(random), coordinate(random)};
      std::memcpy(&data[at], point, sizeof point);
    }
  }
  const auto has_matched = [&](const Inputs& inputs, const std::string& id) {
    RigCall call(server, Resumable(id));
    call.Send(inputs, 1, inputs.size());
    EXPECT_GT(PoseTimes(call.responses).size(), 20);
    return server.resources().waste.last_match_at.load() != Clock::time_point();
  };
  EXPECT_FALSE(has_matched(noise, "noise"));
  EXPECT_TRUE(has_matched(inputs_, "drive"));
}

}  // namespace
}  // namespace fleetlio::testing
