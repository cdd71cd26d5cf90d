#include "server/service/track_call.h"

#include <utility>

#include "server/service/insight/metrics.h"
#include "server/service/insight/wire_text.h"
#include "server/store/background.h"

namespace fleetlio {
namespace {

// Enough to keep the task busy while the next cloud arrives. More would only push the clouds out of the cache.
constexpr MessageQueue::Size kQueueSize{size_t{2} << 20, 512};
// A live track's clouds must wait here, where their age is known, and not in the network.
constexpr MessageQueue::Size kLiveInputQueueSize{size_t{8} << 20, 1024};
// So that the IMU samples between two clouds take one turn, not one each.
constexpr std::chrono::microseconds kTurn{500};
// For a client that does not read the last outputs of a track that is over.
constexpr std::chrono::seconds kLongestLastWrite{60};

}  // namespace

grpc::Status SignStatus(grpc::CallbackServerContext& context, const absl::Status& status, Metrics& metrics) {
  metrics.CountCall("Track", status.code());
  context.AddTrailingMetadata("fleetlio-status", std::to_string(status.raw_code()));
  return {static_cast<grpc::StatusCode>(status.code()), WireText(status)};
}

TrackCall::TrackCall(grpc::CallbackServerContext& context, Workers workers, std::function<void(TrackCall&)> on_done)
    : context_(context), workers_(workers), on_done_(std::move(on_done)), inputs_(kQueueSize), outputs_(kQueueSize) {}

void TrackCall::Begin(const TrackResources& resources, Caller caller) {
  const auto emit = [this](std::string_view response) {
    const grpc::Slice slice(response.data(), response.size());
    emitted_.emplace_back(&slice, 1);
  };
  const auto wake = [weak = weak_from_this()] {
    if (const std::shared_ptr<TrackCall> call = weak.lock()) call->Wake();
  };
  const std::scoped_lock lock(mutex_);
  metrics_ = &resources.metrics;
  tenant_ = caller.tenant;
  protocol_.emplace(resources, std::move(caller), emit, wake);
  takes_input_ = !protocol_->rests();
  Advance();
}

void TrackCall::Interrupt(const absl::Status& cause, Clock::time_point deadline) {
  const std::scoped_lock lock(mutex_);
  interruption_ = {cause, deadline};
  Advance();
}

void TrackCall::Tick() {
  std::unique_lock lock(mutex_);
  woken_ = true;
  Advance();
  if (!outcome_ || finished_ || !writing_ || Clock::now() - write_began_at_ < kLongestLastWrite) return;
  // The owner's `on_done` keeps the context alive meanwhile.
  lock.unlock();
  context_.TryCancel();
}

void TrackCall::Wake() {
  const std::scoped_lock lock(mutex_);
  woken_ = true;
  Advance();
}

bool TrackCall::has_track() {
  const std::scoped_lock lock(mutex_);
  return !outcome_;
}

void TrackCall::OnReadDone(bool ok) {
  const std::scoped_lock lock(mutex_);
  reading_ = false;
  input_closed_ = !ok;
  if (ok) inputs_.Push(being_read_);
  // OnCancel may come later, by when the track would have been taken for finished.
  if (!ok && !finished_ && context_.IsCancelled()) NoteCancelled();
  Advance();
}

void TrackCall::OnWriteDone(bool ok) {
  const std::scoped_lock lock(mutex_);
  writing_ = false;
  output_closed_ = !ok;
  if (!ok) NoteCancelled();
  Advance();
}

void TrackCall::OnCancel() {
  const std::scoped_lock lock(mutex_);
  NoteCancelled();
  Advance();
}

void TrackCall::OnDone() {
  const std::shared_ptr<TrackCall> alive = shared_from_this();
  on_done_(*this);
}

void TrackCall::NoteCancelled() {
  if (interruption_) return;
  interruption_ = {absl::CancelledError("The call was cancelled, or its connection broke."), Clock::time_point::max()};
}

bool TrackCall::HasInputToTake() const {
  return takes_input_ && !outputs_.full() && (!inputs_.empty() || input_closed_);
}

bool TrackCall::HasWork() const { return !outcome_ && (interruption_ || woken_ || HasInputToTake()); }

// gRPC never runs a reaction from within these calls, so they may be made under the lock. They must be: otherwise
// another thread could finish the call in between.
void TrackCall::Advance() {
  if (finished_) return;
  if (!working_ && HasWork()) {
    working_ = true;
    auto task = [self = shared_from_this(), is_opening = IsOpening()] { self->Work(is_opening); };
    IsOpening() ? workers_.openers.Post(std::move(task)) : workers_.scheduler.Enqueue(usage_, std::move(task));
  }
  if (!reading_ && !input_closed_ && takes_input_ && !inputs_.full()) {
    reading_ = true;
    StartRead(&being_read_);
  }
  if (writing_) return;
  if (!output_closed_ && !outputs_.empty()) {
    writing_ = true;
    write_began_at_ = Clock::now();
    outputs_.Pop(being_written_);
    // What one step emitted leaves in one system call. The first write carries the call's headers, and with the hint
    // gRPC would neither send those nor complete it.
    const bool is_first = !std::exchange(has_written_, true);
    StartWrite(&being_written_,
               is_first || outputs_.empty() ? grpc::WriteOptions() : grpc::WriteOptions().set_buffer_hint());
  } else if (outcome_) {
    finished_ = true;
    Finish(SignStatus(context_, *outcome_, *metrics_));
  }
}

void TrackCall::Work(bool is_opening) {
  std::unique_lock lock(mutex_);
  for (Scheduler::Usage turn{}; turn < kTurn && HasWork() && IsOpening() == is_opening;) {
    const Clock::time_point began = Clock::now();
    Step(lock);
    if (is_opening || !workers_.scheduler.has_waiting_tasks()) continue;
    const Scheduler::Usage used = Clock::now() - began;
    turn += used;
    usage_ += used;
  }
  working_ = false;
  Advance();
}

void TrackCall::Step(std::unique_lock<std::mutex>& lock) {
  const std::optional<Interruption> interruption = std::exchange(interruption_, std::nullopt);
  const bool takes_input = !interruption && HasInputToTake();
  grpc::ByteBuffer request;
  const std::optional<Clock::time_point> arrival =
      takes_input && !inputs_.empty() ? std::optional(inputs_.Pop(request)) : std::nullopt;
  has_taken_input_ = has_taken_input_ || takes_input;
  woken_ = false;
  Advance();
  lock.unlock();

  if (interruption) protocol_->Interrupt(interruption->cause, interruption->deadline);
  if (arrival) Receive(request, *arrival);
  if (takes_input && !arrival) protocol_->EndInput();
  protocol_->Poll();
  std::optional<absl::Status> outcome = protocol_->outcome();

  lock.lock();
  for (grpc::ByteBuffer& response : emitted_) outputs_.Push(response);
  emitted_.clear();
  takes_input_ = protocol_->takes_input() && !protocol_->rests();
  if (protocol_->is_live()) inputs_.set_limit(kLiveInputQueueSize);
  outcome_ = std::move(outcome);
}

void TrackCall::Receive(grpc::ByteBuffer& request, Clock::time_point arrival) {
  if (!request.Dump(&slices_).ok())
    return protocol_->Interrupt(absl::InvalidArgumentError("A request was unreadable."));
  request.Clear();
  request_bytes_.Clear();
  for (const grpc::Slice& slice : slices_) {
    request_bytes_.Append({reinterpret_cast<const char*>(slice.begin()), slice.size()});
  }
  protocol_->Receive(request_bytes_, arrival);
  slices_.clear();
}

}  // namespace fleetlio
