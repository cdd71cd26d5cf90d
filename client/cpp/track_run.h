#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <thread>

#include "client/cpp/outage.h"
#include "client/cpp/resend_buffer.h"
#include "client/cpp/track.h"
#include "client/cpp/track_call.h"

namespace fleetlio::client {

// The client's side of docs/reliability.md. The application's thread puts inputs into the buffer. The run's own thread
// makes one call after another, sends from the buffer, and hands the outputs over.
class TrackRun {
 public:
  TrackRun(std::shared_ptr<const Connection> connection, const v1::StartTrack& start, OutputHandler on_output,
           TrackOptions options);
  ~TrackRun() { Cancel(); }

  absl::Status WaitUntilStarted();
  absl::Status Send(v1::TrackRequest input);
  absl::StatusOr<v1::TrackSummary> Finish();
  void Cancel() { Settle(absl::CancelledError("The track was cancelled.")); }

  const v1::TrackStarted& started() const { return *started_; }
  uint64_t bytes_sent() const { return bytes_sent_; }

 private:
  void Settle(const absl::Status& outcome);
  bool HasRoom() const;

  absl::Status MakeCalls();
  absl::Status Converse();
  bool MayRetry(const absl::Status& status) const;
  void WriteNext(bool may_send_receipt);
  absl::Status Receive(const v1::TrackResponse& response);
  absl::Status Accept(const v1::TrackStarted& started);
  void NoteStore(const std::string& problem);

  const std::shared_ptr<const Connection> connection_;
  const OutputHandler on_output_;
  const TrackOptions options_;
  const bool live_;
  std::atomic<uint64_t> bytes_sent_ = 0;
  std::stop_source settled_;

  // The run's own thread's.
  v1::TrackRequest start_;
  Outage outage_;
  uint64_t received_output_ = 0;
  uint64_t reported_output_ = 0;
  std::optional<v1::TrackSummary> summary_;

  // Shared, and changed only under the lock.
  std::mutex mutex_;
  std::condition_variable changed_;
  ResendBuffer buffer_;
  std::unique_ptr<TrackCall> call_;
  bool accepted_ = false;  // Whether the present call has had its `started`.
  bool finishing_ = false;
  std::optional<std::chrono::steady_clock::time_point> store_failing_since_;
  std::optional<v1::TrackStarted> started_;
  std::optional<absl::Status> outcome_;

  std::stop_callback<std::function<void()>> on_cancel_;
  std::jthread thread_;
};

}  // namespace fleetlio::client
