#include "server/service/track_call.h"

#include <fmt/core.h>

#include <exception>
#include <new>
#include <utility>

#include "server/service/insight/wire_text.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

// Enough to keep the task busy while the next cloud arrives. More would only push the clouds out of the cache.
constexpr size_t kQueueBytes = size_t{2} << 20;
constexpr size_t kQueueMessages = 512;

absl::Status Cancelled() { return absl::CancelledError("The call was cancelled, or its connection broke."); }

}  // namespace

void MessageQueue::Push(grpc::ByteBuffer& message) {
  bytes_ += message.Length();
  messages_.emplace_back().Swap(&message);
}

void MessageQueue::Pop(grpc::ByteBuffer& message) {
  bytes_ -= messages_.front().Length();
  message.Swap(&messages_.front());
  messages_.pop_front();
}

bool MessageQueue::full() const { return bytes_ >= kQueueBytes || messages_.size() >= kQueueMessages; }

TrackCall::TrackCall(const grpc::CallbackServerContext& context, Scheduler& scheduler, const TrackResources& resources,
                     std::function<void(TrackCall&)> on_done)
    : context_(context), scheduler_(scheduler), on_done_(std::move(on_done)) {
  protocol_.emplace(resources, [this](const v1::TrackResponse& response) { Emit(response); });
}

void TrackCall::Begin() {
  const std::scoped_lock lock(mutex_);
  Advance();
}

void TrackCall::End(const absl::Status& status) {
  const std::scoped_lock lock(mutex_);
  if (!outcome_) outcome_ = status;
  Advance();
}

bool TrackCall::finished() {
  const std::scoped_lock lock(mutex_);
  return finished_;
}

void TrackCall::OnReadDone(bool ok) {
  const std::scoped_lock lock(mutex_);
  reading_ = false;
  input_closed_ = !ok;
  if (ok) inputs_.Push(being_read_);
  // OnCancel may come later, by when the track would have been taken for finished.
  if (!ok && !outcome_ && context_.IsCancelled()) outcome_ = Cancelled();
  Advance();
}

void TrackCall::OnWriteDone(bool ok) {
  const std::scoped_lock lock(mutex_);
  writing_ = false;
  output_closed_ = !ok;
  if (!ok && !outcome_) outcome_ = Cancelled();
  Advance();
}

void TrackCall::OnCancel() { End(Cancelled()); }

void TrackCall::OnDone() {
  const std::shared_ptr<TrackCall> alive = shared_from_this();
  on_done_(*this);
}

bool TrackCall::HasWork() const {
  return !work_over_ && (outcome_ || (!outputs_.full() && (!inputs_.empty() || input_closed_)));
}

// gRPC never runs a reaction from within these calls, so they may be made under the lock. They must be: otherwise
// another thread could finish the call in between.
void TrackCall::Advance() {
  if (finished_) return;
  if (!working_ && HasWork()) {
    working_ = true;
    scheduler_.Enqueue([self = shared_from_this()] { self->Work(); });
  }
  if (!reading_ && !input_closed_ && !outcome_ && !inputs_.full()) {
    reading_ = true;
    StartRead(&being_read_);
  }
  if (writing_) return;
  if (!output_closed_ && !outputs_.empty()) {
    writing_ = true;
    outputs_.Pop(being_written_);
    // What one step emitted leaves in one system call. The first write carries the call's headers, and with the hint
    // gRPC would neither send those nor complete it.
    const bool is_first = !std::exchange(has_written_, true);
    StartWrite(&being_written_,
               is_first || outputs_.empty() ? grpc::WriteOptions() : grpc::WriteOptions().set_buffer_hint());
  } else if (work_over_) {
    finished_ = true;
    Finish({static_cast<grpc::StatusCode>(outcome_->code()), WireText(*outcome_)});
  }
}

void TrackCall::Work() {
  std::unique_lock lock(mutex_);
  while (!outcome_ && HasWork()) {
    grpc::ByteBuffer request;
    const bool has_request = !inputs_.empty();
    if (has_request) inputs_.Pop(request);
    Advance();

    lock.unlock();
    std::optional<absl::Status> outcome = Step(has_request ? &request : nullptr);
    lock.lock();

    for (grpc::ByteBuffer& response : emitted_) outputs_.Push(response);
    emitted_.clear();
    if (!outcome_) outcome_ = std::move(outcome);
    if (scheduler_.has_waiting_tasks()) break;
  }
  if (outcome_) {
    lock.unlock();
    protocol_->End(*outcome_);
    protocol_.reset();
    lock.lock();
    work_over_ = true;
  }
  working_ = false;
  Advance();
}

// Handles one request, or without one the end of the input. Gives the call's outcome if that settles it.
std::optional<absl::Status> TrackCall::Step(grpc::ByteBuffer* request) {
  try {
    if (request == nullptr) return protocol_->Finish();
    if (absl::Status status = Receive(*request); !status.ok()) return status;
    return std::nullopt;
  } catch (const StatusError& error) {
    return absl::Status(error.code(), error.what());
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError("The server ran out of memory.");
  } catch (const std::exception& error) {
    return absl::InternalError(fmt::format("The track failed: {}", error.what()));
  } catch (...) {
    return absl::InternalError("The track failed with an exception of unknown type.");
  }
}

absl::Status TrackCall::Receive(grpc::ByteBuffer& request) {
  if (!request.Dump(&slices_).ok()) return absl::InvalidArgumentError("The request could not be read.");
  request.Clear();
  request_bytes_.Clear();
  for (const grpc::Slice& slice : slices_) {
    request_bytes_.Append({reinterpret_cast<const char*>(slice.begin()), slice.size()});
  }
  absl::Status status = protocol_->Receive(request_bytes_);
  slices_.clear();
  return status;
}

void TrackCall::Emit(const v1::TrackResponse& response) {
  const grpc::Slice slice(response.ByteSizeLong());
  response.SerializeWithCachedSizesToArray(const_cast<uint8_t*>(slice.begin()));
  emitted_.emplace_back(&slice, 1);
}

}  // namespace fleetlio
