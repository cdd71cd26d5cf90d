#include "client/cpp/track_run.h"

#include <fmt/core.h>

#include <exception>
#include <random>
#include <utility>

namespace fleetlio::client {
namespace {

// How far a sender that is not live may get ahead of a working call.
constexpr uint64_t kLeadBytes = 256 << 10;

v1::TrackRequest StartRequest(const v1::StartTrack& settings, const TrackOptions& options) {
  v1::TrackRequest request;
  v1::StartTrack& start = *request.mutable_start() = settings;
  std::random_device random;
  start.set_run_id(options.resumable ? fmt::format("{:08x}{:08x}{:08x}{:08x}", random(), random(), random(), random())
                                     : "");
  start.set_resume(false);
  start.set_resend_buffer_bytes(options.resumable ? options.resend_buffer_bytes : 0);
  return request;
}

}  // namespace

TrackRun::TrackRun(std::shared_ptr<const Connection> connection, const v1::StartTrack& start, OutputHandler on_output,
                   TrackOptions options)
    : connection_(std::move(connection)),
      on_output_(std::move(on_output)),
      options_(std::move(options)),
      live_(start.live()),
      start_(StartRequest(start, options_)),
      outage_(options_.reconnect_for, options_.on_link),
      buffer_(options_.resend_buffer_bytes),
      on_cancel_(options_.cancel, [this] { Cancel(); }),
      thread_([this] {
        try {
          Settle(MakeCalls());
        } catch (const std::exception& error) {
          Settle(absl::AbortedError(fmt::format("Handling the track's output failed: {}", error.what())));
        } catch (...) {
          Settle(absl::AbortedError("Handling the track's output failed."));
        }
        call_.reset();  // No one wakes the call of a settled run.
      }) {}

absl::Status TrackRun::WaitUntilStarted() {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [this] { return started_ || outcome_; });
  return started_ ? absl::OkStatus() : *outcome_;
}

absl::Status TrackRun::Send(v1::TrackRequest input) {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [this] { return outcome_ || live_ || HasRoom(); });
  if (outcome_) return outcome_->ok() ? absl::FailedPreconditionError("The track has been finished.") : *outcome_;
  if (live_) {
    buffer_.AddLive(std::move(input), accepted_ && store_failing_since_);
  } else {
    buffer_.Add(std::move(input));
  }
  if (accepted_) call_->Wake();
  return absl::OkStatus();
}

bool TrackRun::HasRoom() const { return !buffer_.full() && (!accepted_ || buffer_.unsent_bytes() < kLeadBytes); }

absl::StatusOr<v1::TrackSummary> TrackRun::Finish() {
  if (const std::scoped_lock lock(mutex_); !outcome_ && !std::exchange(finishing_, true)) {
    v1::TrackRequest last;
    last.mutable_finish();
    if (options_.resumable) buffer_.Add(std::move(last));
    if (accepted_) call_->Wake();
  }
  if (thread_.joinable()) thread_.join();
  if (!outcome_->ok()) return *outcome_;
  return *summary_;
}

// The first outcome stands.
void TrackRun::Settle(const absl::Status& outcome) {
  const std::scoped_lock lock(mutex_);
  if (outcome_) return;
  outcome_ = outcome;
  settled_.request_stop();
  if (call_) call_->Wake();
  changed_.notify_all();
}

absl::Status TrackRun::MakeCalls() {
  while (!settled_.stop_requested()) {
    auto call = std::make_unique<TrackCall>(*connection_, options_.resumable);
    std::unique_lock lock(mutex_);
    call_.swap(call);
    lock.unlock();

    absl::Status status = Converse();
    if (summary_) return absl::OkStatus();
    if (!MayRetry(status)) return status;

    lock.lock();
    call_.swap(call);
    accepted_ = false;
    changed_.notify_all();
    lock.unlock();
    call.reset();
    if (status = outage_.WaitToRetry(status, settled_.get_token()); !status.ok()) return status;
  }
  return absl::CancelledError();
}

// Runs the present call to its end, and says why it brought no summary.
absl::Status TrackRun::Converse() {
  start_.set_received_output(reported_output_ = received_output_);
  bytes_sent_ += call_->Write(start_);
  for (;;) {
    const TrackCall::Event event = call_->Next();
    if (settled_.stop_requested()) return absl::CancelledError();
    if (event == TrackCall::Event::kEnded) {
      // A proxy may pass a broken link on to the server as the end of the input, which detaches the track.
      return call_->status()->ok() ? absl::UnavailableError("The server ended the call without a summary.")
                                   : *call_->status();
    }
    if (event == TrackCall::Event::kResponse) {
      if (absl::Status status = Receive(call_->response()); !status.ok()) return status;
    }
    if (accepted_ && call_->writable()) WriteNext(event == TrackCall::Event::kTick);
  }
}

bool TrackRun::MayRetry(const absl::Status& status) const {
  // A call that has not ended by itself was ended by this side, for good.
  if (!options_.resumable || !call_->status() || settled_.stop_requested()) return false;
  if (!call_->status_is_servers()) return LooksCut(status);
  return absl::IsUnavailable(status) || (absl::IsResourceExhausted(status) && started_ && !accepted_);
}

void TrackRun::WriteNext(bool may_send_receipt) {
  if (summary_) return call_->CloseWrites();
  const auto write = [this](v1::TrackRequest& request) {
    if (options_.resumable) request.set_received_output(reported_output_ = received_output_);
    bytes_sent_ += call_->Write(request);
  };
  const std::scoped_lock lock(mutex_);
  if (v1::TrackRequest* const input = buffer_.TakeUnsent()) {
    write(*input);
    if (!options_.resumable) buffer_.Release(input->sequence());
    changed_.notify_all();
  } else if (!options_.resumable) {
    if (finishing_) call_->CloseWrites();
  } else if (may_send_receipt && reported_output_ < received_output_) {
    v1::TrackRequest receipt;
    write(receipt);
  }
}

absl::Status TrackRun::Receive(const v1::TrackResponse& response) {
  if (!accepted_) {
    return response.has_started() ? Accept(response.started())
                                  : absl::InternalError("The server did not begin by confirming the track.");
  }
  if (const uint64_t sequence = response.sequence(); sequence != 0) {
    if (sequence <= received_output_) return absl::OkStatus();
    if (sequence != received_output_ + 1) {
      return absl::DataLossError(fmt::format("Output {} came after output {}.", sequence, received_output_));
    }
    received_output_ = sequence;
  }

  if (response.has_summary()) {
    summary_ = response.summary();
    return absl::OkStatus();
  }
  if (response.has_acknowledgement()) {
    NoteStore(response.acknowledgement().store_problem());
    const std::scoped_lock lock(mutex_);
    buffer_.Release(response.acknowledgement().input_sequence());
    changed_.notify_all();
  } else if (response.has_dropped_cloud()) {
    const std::scoped_lock lock(mutex_);
    buffer_.Replace(response.dropped_cloud());
  } else if (response.has_offered_hint()) {
    v1::TrackRequest echo;
    *echo.mutable_pose_hint() = response.offered_hint();
    const std::scoped_lock lock(mutex_);
    if (!finishing_) buffer_.Add(std::move(echo));
  }
  if (on_output_) on_output_(response);
  return absl::OkStatus();
}

absl::Status TrackRun::Accept(const v1::TrackStarted& started) {
  {
    const std::scoped_lock lock(mutex_);
    if (absl::Status status = buffer_.Rewind(started.next_sequence()); !status.ok()) return status;
    if (!started_) started_ = started;
    accepted_ = true;
    changed_.notify_all();
  }
  start_.mutable_start()->set_track_id(started.track_id());
  start_.mutable_start()->set_resume(true);
  outage_.End();
  return absl::OkStatus();
}

void TrackRun::NoteStore(const std::string& problem) {
  if (problem.empty() != store_failing_since_.has_value()) return;
  const auto now = std::chrono::steady_clock::now();
  const LinkEvent event{problem.empty() ? LinkEvent::Kind::kStoreRecovered : LinkEvent::Kind::kStoreFailing, problem,
                        now - store_failing_since_.value_or(now)};
  {
    const std::scoped_lock lock(mutex_);
    store_failing_since_ = problem.empty() ? std::nullopt : std::optional(now);
  }
  if (options_.on_link) options_.on_link(event);
}

}  // namespace fleetlio::client
