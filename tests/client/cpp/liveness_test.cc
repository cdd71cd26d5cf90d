#include "client/cpp/liveness.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <limits>

namespace fleetlio::client {
namespace {

constexpr double kNever = std::numeric_limits<double>::infinity();

struct Uplink {
  double bytes_per_s = 0;
  double cloud_bytes = 0;
  double queue_bytes = 4e6;
  double silent_from_s = kNever;
};

// When a simulated link that is offered ten clouds a second is given up. The server says nothing but to answer pings.
double GivenUpAtS(const Uplink& link) {
  constexpr double kStepS = 0.01;
  Liveness liveness({});
  double begun = 0;
  double arrived = 0;
  bool writing = false;
  double ahead_of_ping = kNever;
  for (int step = 1; step < 60'000; ++step) {
    const Liveness::Time now(std::chrono::milliseconds(10 * step));
    if (!writing && step % 10 == 0) {
      liveness.BeganWriting(static_cast<uint64_t>(link.cloud_bytes), now);
      begun += link.cloud_bytes;
      writing = true;
    }
    if (writing && begun - arrived <= link.queue_bytes) {
      liveness.FinishedWriting();
      writing = false;
    }
    if (step * kStepS < link.silent_from_s) {
      arrived = std::min(begun, arrived + link.bytes_per_s * kStepS);
      if (arrived >= ahead_of_ping) {
        liveness.Answered(now);
        ahead_of_ping = kNever;
      }
    }
    if (liveness.IsPingDue(now)) {
      liveness.Pinged(now);
      ahead_of_ping = begun;
    }
    if (liveness.IsDead(now)) return step * kStepS;
  }
  return kNever;
}

TEST(Liveness, KeepsASlowLinkHoweverLongItsQueue) {
  for (const double bytes_per_s : {33e3, 125e3, 1e6, 1e7}) {
    for (const double cloud_bytes : {44e3, 500e3, 6e6}) {
      for (const double queue_bytes : {100e3, 4e6}) {
        EXPECT_EQ(GivenUpAtS({bytes_per_s, cloud_bytes, queue_bytes}), kNever)
            << bytes_per_s << " B/s, clouds of " << cloud_bytes << ", a queue of " << queue_bytes;
      }
    }
  }
}

TEST(Liveness, GivesUpAGoodLinkWithinSecondsOfItsFallingSilent) {
  for (const double cloud_bytes : {0.0, 44e3, 500e3, 6e6}) {
    for (const double silent_from_s : {20.0, 20.35, 20.7}) {
      const double after_s = GivenUpAtS({1e8, cloud_bytes, 4e6, silent_from_s}) - silent_from_s;
      EXPECT_GT(after_s, 2.9) << cloud_bytes;
      EXPECT_LT(after_s, 5.5) << cloud_bytes;
    }
  }
}

}  // namespace
}  // namespace fleetlio::client
