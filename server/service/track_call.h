#pragma once

#include <absl/status/status.h>
#include <grpcpp/server_context.h>
#include <grpcpp/support/server_callback.h>

#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "proto/cpp/scattered_bytes.h"
#include "server/service/message_queue.h"
#include "server/service/scheduler.h"
#include "server/service/tracks/track_protocol.h"

namespace fleetlio {

using RawReactor = grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>;

// The status to end a `Track` call with. Its trailer tells a client that it is the server's, and not a proxy's.
// This also counts the call.
grpc::Status SignStatus(grpc::CallbackServerContext& context, const absl::Status& status, Metrics& metrics);

// One call of `Track`. gRPC's threads only move bytes between the network and two bounded queues; all the rest is a
// task, of which a call has at most one. A full output queue pauses the task, and a full input queue pauses reading, so
// a slow client slows its own track and holds up no thread. A call that rests neither reads nor takes input until a
// tick finds its rest over.
class TrackCall final : public RawReactor, public std::enable_shared_from_this<TrackCall> {
 public:
  struct Workers {
    Scheduler& scheduler;
    Background& openers;  // for the first request, which waits for the store
  };

  // The owner keeps the call until `on_done` runs.
  TrackCall(grpc::CallbackServerContext& context, Workers workers, std::function<void(TrackCall&)> on_done);

  void Begin(const TrackResources& resources, Caller caller);

  // These are safe from any thread.
  // Drops the input that is waiting, checkpoints, sends the output that is waiting, and ends with `cause`.
  void Interrupt(const absl::Status& cause, Clock::time_point deadline = Clock::time_point::max());
  // To be called a few times a second, for what depends on time.
  void Tick();
  // False before the client can hear of the end, which `on_done` may not be.
  bool has_track();
  const std::string& tenant() const { return tenant_; }

 private:
  struct Interruption {
    absl::Status cause;
    Clock::time_point deadline;
  };

  void OnReadDone(bool ok) override;
  void OnWriteDone(bool ok) override;
  void OnCancel() override;
  void OnDone() override;
  void Wake();

  // These need `mutex_`. Every event changes the state and then calls Advance, which starts whatever has become due.
  void Advance();
  void NoteCancelled();
  bool HasWork() const;
  bool HasInputToTake() const;
  bool IsOpening() const { return !has_taken_input_ && !inputs_.empty(); }

  // These run in the task.
  void Work(bool is_opening);
  void Step(std::unique_lock<std::mutex>& lock);
  void Receive(grpc::ByteBuffer& request, Clock::time_point arrival);

  grpc::CallbackServerContext& context_;
  const Workers workers_;
  const std::function<void(TrackCall&)> on_done_;
  // From `Begin` on.
  Metrics* metrics_ = nullptr;
  std::string tenant_;

  std::mutex mutex_;
  MessageQueue inputs_;
  MessageQueue outputs_;
  grpc::ByteBuffer being_read_;
  grpc::ByteBuffer being_written_;
  Clock::time_point write_began_at_;
  Scheduler::Usage usage_{};
  bool reading_ = false;
  bool writing_ = false;
  bool has_written_ = false;
  bool working_ = false;
  bool woken_ = false;
  bool takes_input_ = true;
  bool has_taken_input_ = false;
  bool input_closed_ = false;
  bool output_closed_ = false;
  bool finished_ = false;
  std::optional<Interruption> interruption_;
  std::optional<absl::Status> outcome_;

  // The task's own.
  std::optional<TrackProtocol> protocol_;
  std::vector<grpc::ByteBuffer> emitted_;
  std::vector<grpc::Slice> slices_;
  codec::ScatteredBytes request_bytes_;
};

}  // namespace fleetlio
