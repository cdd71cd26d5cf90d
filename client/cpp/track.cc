#include "client/cpp/track.h"

#include <fmt/core.h>

#include <atomic>
#include <exception>
#include <optional>
#include <thread>
#include <utility>

#include "client/cpp/connection.h"

namespace fleetlio::client {

// One call of `Track`. The caller's thread writes and `reader_` reads, so neither direction can block the other.
class Track::Stream {
 public:
  Stream(std::shared_ptr<const Connection> connection, OutputHandler on_output)
      : connection_(std::move(connection)),
        on_output_(std::move(on_output)),
        call_(connection_->tracking->Track(&context_)) {}

  ~Stream() {
    Cancel();
    End().IgnoreError();
  }

  absl::Status Open(const v1::StartTrack& start) {
    v1::TrackRequest request;
    *request.mutable_start() = start;
    v1::TrackResponse first;
    if (!Write(request) || !call_->Read(&first)) return End();
    if (!first.has_started()) return absl::InternalError("The server did not begin by confirming the track.");
    started_ = first.started();
    next_sequence_ = started_.next_sequence();
    reader_ = std::thread([this] { ReadOutputs(); });
    return absl::OkStatus();
  }

  absl::Status Send(v1::TrackRequest& request) {
    request.set_sequence(next_sequence_++);
    if (!outcome_ && Write(request)) return absl::OkStatus();
    const absl::Status status = End();
    return status.ok() ? absl::FailedPreconditionError("The track has been finished.") : status;
  }

  absl::StatusOr<v1::TrackSummary> Finish() {
    if (!outcome_) call_->WritesDone();
    if (absl::Status status = End(); !status.ok()) return status;
    return *summary_;
  }

  void Cancel() {
    cancelled_ = true;
    context_.TryCancel();
  }

  const v1::TrackStarted& started() const { return started_; }
  uint64_t bytes_sent() const { return bytes_sent_; }

 private:
  bool Write(const v1::TrackRequest& request) {
    if (!call_->Write(request)) return false;
    bytes_sent_ += request.GetCachedSize();
    return true;
  }

  void ReadOutputs() {
    try {
      for (v1::TrackResponse response; call_->Read(&response);) {
        if (response.has_summary()) {
          summary_ = response.summary();
        } else if (on_output_ && !cancelled_) {
          on_output_(response);
        }
      }
    } catch (const std::exception& error) {
      handler_status_ = absl::AbortedError(fmt::format("Handling the track's output failed: {}", error.what()));
      Cancel();
    }
  }

  // Waits for the call to end, and says how it did.
  absl::Status End() {
    if (outcome_) return *outcome_;
    if (reader_.joinable()) reader_.join();
    outcome_ = ToStatus(call_->Finish());
    if (!handler_status_.ok()) {
      outcome_ = handler_status_;
    } else if (cancelled_) {
      outcome_ = absl::CancelledError("The track was cancelled.");
    } else if (outcome_->ok() && !summary_) {
      outcome_ = absl::InternalError("The server ended the track without a summary.");
    }
    return *outcome_;
  }

  std::shared_ptr<const Connection> connection_;
  OutputHandler on_output_;
  grpc::ClientContext context_;
  std::unique_ptr<grpc::ClientReaderWriter<v1::TrackRequest, v1::TrackResponse>> call_;
  v1::TrackStarted started_;
  uint64_t next_sequence_ = 1;
  std::atomic<uint64_t> bytes_sent_ = 0;
  std::atomic<bool> cancelled_ = false;
  std::optional<absl::Status> outcome_;

  // These are the reader's until it has been joined.
  std::optional<v1::TrackSummary> summary_;
  absl::Status handler_status_;
  std::thread reader_;
};

absl::StatusOr<std::unique_ptr<Track>> Track::Start(std::shared_ptr<const Connection> connection,
                                                    const v1::StartTrack& start, OutputHandler on_output) {
  auto stream = std::make_unique<Stream>(std::move(connection), std::move(on_output));
  if (absl::Status status = stream->Open(start); !status.ok()) return status;
  return std::unique_ptr<Track>(new Track(std::move(stream)));
}

Track::Track(std::unique_ptr<Stream> stream) : stream_(std::move(stream)) {}

Track::~Track() = default;

const v1::TrackStarted& Track::started() const { return stream_->started(); }

absl::Status Track::Send(v1::ImuBatch imu) {
  v1::TrackRequest request;
  *request.mutable_imu() = std::move(imu);
  return stream_->Send(request);
}

absl::Status Track::Send(v1::Cloud cloud) {
  v1::TrackRequest request;
  *request.mutable_cloud() = std::move(cloud);
  return stream_->Send(request);
}

absl::Status Track::Send(v1::PoseHint hint) {
  v1::TrackRequest request;
  *request.mutable_pose_hint() = std::move(hint);
  return stream_->Send(request);
}

absl::StatusOr<v1::TrackSummary> Track::Finish() { return stream_->Finish(); }

void Track::Cancel() { stream_->Cancel(); }

uint64_t Track::bytes_sent() const { return stream_->bytes_sent(); }

}  // namespace fleetlio::client
