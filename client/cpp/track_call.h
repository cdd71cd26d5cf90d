#pragma once

#include <absl/status/status.h>

#include <atomic>
#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>

#include "client/cpp/liveness.h"
#include "fleetlio/v1/tracking.pb.h"

namespace fleetlio::client {

class Connection;

// One call of `Track`, on a connection of its own. It belongs to one thread, and only `Next` waits.
class TrackCall {
 public:
  enum class Event {
    kResponse,  // See `response`. Nothing more is read until `Next` is called again.
    kReady,     // A write has finished, or `Wake` was called.
    kTick,      // A few times a second.
    kEnded,     // See `status`.
  };

  // With `pings`, the call ends once its link is dead.
  TrackCall(const Connection& connection, bool pings);
  TrackCall(const TrackCall&) = delete;
  TrackCall& operator=(const TrackCall&) = delete;
  ~TrackCall();

  Event Next();
  // Makes `Next` return. Safe from any thread.
  void Wake();

  bool writable() const { return writable_; }
  // Returns the request's size in bytes.
  uint64_t Write(const v1::TrackRequest& request);
  void CloseWrites();

  const v1::TrackResponse& response() const;
  // Nothing until it has ended.
  const std::optional<absl::Status>& status() const { return status_; }
  // Whether the server gave the status, and not something between the two ends.
  bool status_is_servers() const { return status_is_servers_; }

 private:
  using Clock = std::chrono::steady_clock;
  struct Rpc;

  void Ping();
  Event Tick();

  const Connection& connection_;
  const bool pings_;
  std::unique_ptr<Rpc> rpc_;
  Liveness liveness_{Clock::now()};
  Clock::time_point next_tick_ = Clock::now();
  bool writable_ = true;
  bool reading_ = false;
  std::atomic<bool> woken_ = false;
  std::optional<absl::Status> status_;
  bool status_is_servers_ = false;
};

}  // namespace fleetlio::client
