#pragma once

#include <absl/status/status.h>
#include <grpcpp/server_context.h>
#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/server_callback.h>

#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "proto/cpp/scattered_bytes.h"
#include "server/service/scheduler.h"
#include "server/service/tracks/track_protocol.h"

namespace fleetlio {

using RawReactor = grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>;

// Messages on their way in or out. It is full from either limit on, so it holds at most one step's worth more.
class MessageQueue {
 public:
  void Push(grpc::ByteBuffer& message);
  void Pop(grpc::ByteBuffer& message);

  bool empty() const { return messages_.empty(); }
  bool full() const;

 private:
  std::deque<grpc::ByteBuffer> messages_;
  size_t bytes_ = 0;
};

// One call of `Track`. gRPC's threads only move bytes between the network and two bounded queues; all the rest is a
// task on the scheduler, of which a call has at most one. A full output queue pauses the task, and a full input queue
// pauses reading, so a slow client slows its own track and holds up no thread.
class TrackCall final : public RawReactor, public std::enable_shared_from_this<TrackCall> {
 public:
  // The owner keeps the call until `on_done` runs.
  TrackCall(const grpc::CallbackServerContext& context, Scheduler& scheduler, const TrackResources& resources,
            std::function<void(TrackCall&)> on_done);

  void Begin();
  // Drops the input that is waiting, sends the output that is, and ends with `status`. Safe from any thread.
  void End(const absl::Status& status);
  // True before the client can hear of the end, which `on_done` may not be.
  bool finished();

 private:
  void OnReadDone(bool ok) override;
  void OnWriteDone(bool ok) override;
  void OnCancel() override;
  void OnDone() override;

  // These need `mutex_`. Every event changes the state and then calls Advance, which starts whatever has become due.
  void Advance();
  bool HasWork() const;

  // These run in the task.
  void Work();
  std::optional<absl::Status> Step(grpc::ByteBuffer* request);
  absl::Status Receive(grpc::ByteBuffer& request);
  void Emit(const v1::TrackResponse& response);

  const grpc::CallbackServerContext& context_;
  Scheduler& scheduler_;
  const std::function<void(TrackCall&)> on_done_;

  std::mutex mutex_;
  MessageQueue inputs_;
  MessageQueue outputs_;
  grpc::ByteBuffer being_read_;
  grpc::ByteBuffer being_written_;
  bool reading_ = false;
  bool writing_ = false;
  bool has_written_ = false;
  bool working_ = false;
  bool input_closed_ = false;
  bool output_closed_ = false;
  bool work_over_ = false;
  bool finished_ = false;
  std::optional<absl::Status> outcome_;

  // The task's own.
  std::optional<TrackProtocol> protocol_;
  std::vector<grpc::ByteBuffer> emitted_;
  std::vector<grpc::Slice> slices_;
  codec::ScatteredBytes request_bytes_;
};

}  // namespace fleetlio
