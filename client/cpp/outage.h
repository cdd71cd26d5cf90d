#pragma once

#include <absl/status/status.h>

#include <chrono>
#include <optional>
#include <random>
#include <stop_token>

#include "client/cpp/link_event.h"

namespace fleetlio::client {

// Whether a call that ended so may have been cut on its way, by a link or a balancer.
bool LooksCut(const absl::Status& status);

// Paces the attempts to restore a broken call, and tells the application when an outage begins and ends.
class Outage {
 public:
  Outage(std::chrono::milliseconds reconnect_for, LinkHandler on_link);

  // After a call has failed with `cause`: waits until the next is due, or `stop`. Fails once it is time to give up.
  absl::Status WaitToRetry(const absl::Status& cause, const std::stop_token& stop);
  // The server has accepted a call.
  void End();

 private:
  using Clock = std::chrono::steady_clock;

  std::chrono::milliseconds reconnect_for_;
  LinkHandler on_link_;
  std::optional<Clock::time_point> since_;
  Clock::time_point ended_;
  std::chrono::duration<double> pause_{};
  std::minstd_rand random_{std::random_device()()};
};

}  // namespace fleetlio::client
