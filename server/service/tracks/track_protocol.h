#pragma once

#include <absl/functional/function_ref.h>
#include <absl/status/status.h>

#include <functional>
#include <memory>
#include <optional>

#include "proto/cpp/request_parser.h"
#include "server/base/cpu_meter.h"
#include "server/service/access/caller.h"
#include "server/service/tracks/live_limits.h"
#include "server/service/tracks/outbox.h"
#include "server/service/tracks/throttle.h"

namespace fleetlio {

class OpenTrack;

// The rules of one `Track` call, without gRPC or threads: a start message, numbered inputs, an end, and the wait for
// the last write. No method throws. The first request waits for the store, and nothing else does.
class TrackProtocol {
 public:
  // `wake` asks for a call of `Poll`, from any thread.
  TrackProtocol(const TrackResources& resources, Caller caller, ResponseSink emit, std::function<void()> wake);
  ~TrackProtocol();

  void Receive(const codec::ScatteredBytes& request, Clock::time_point arrival);
  // The client has closed its sending side.
  void EndInput();
  // For a cause outside the track, which can then be resumed. The call is over by the deadline, stored or not.
  void Interrupt(const absl::Status& cause, Clock::time_point deadline = Clock::time_point::max());
  // To be called after each of those, when woken, and a few times a second.
  void Poll();

  bool takes_input() const { return !ending_; }
  // Whether the next request should wait, as of the last `Poll`. One that comes all the same is taken.
  bool rests() const { return rests_; }
  bool is_live() const { return live_limits_.has_value(); }
  // The call's status, once it is over.
  std::optional<absl::Status> outcome() const { return track_ ? std::nullopt : ending_; }

 private:
  // What `work` throws or returns as an error ends the track.
  void Attempt(absl::FunctionRef<absl::Status()> work);
  absl::Status Take(const codec::ScatteredBytes& request, Clock::time_point arrival);
  absl::Status Start(const v1::TrackRequest& request);
  absl::Status Accept(const v1::TrackRequest& request, size_t bytes, Clock::time_point arrival);
  bool Drops(const v1::Cloud& cloud, Clock::time_point arrival);
  void CheckRest();
  absl::Status CheckIdle() const;

  void Finish();
  void Stop(const absl::Status& cause, bool can_go_on);
  void BeginEnding(const absl::Status& status);
  void Leave();

  const TrackResources resources_;
  const Caller caller_;
  const ResponseSink emit_;
  const std::function<void()> wake_;
  CpuMeter meter_;
  codec::RequestParser parser_;
  Throttle throttle_;
  bool rests_;

  std::string track_id_;
  bool is_resumable_ = false;
  std::optional<LiveLimits> live_limits_;
  std::optional<Outbox> outbox_;
  std::unique_ptr<OpenTrack> track_;
  Clock::time_point idle_since_ = Clock::now();

  std::optional<absl::Status> ending_;
  Clock::time_point deadline_ = Clock::time_point::max();
};

}  // namespace fleetlio
