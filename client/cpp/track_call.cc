#include "client/cpp/track_call.h"

#include <fmt/core.h>
#include <grpcpp/alarm.h>
#include <grpcpp/generic/generic_stub.h>

#include <optional>
#include <thread>
#include <utility>

#include "client/cpp/connection.h"
#include "fleetlio/v1/tracking.grpc.pb.h"

namespace fleetlio::client {
namespace {

constexpr std::chrono::milliseconds kTickInterval{200};
constexpr std::chrono::milliseconds kCancelTime{20};
// gRPC lets no application send an HTTP/2 ping. This is its cheapest call, and any status will do for an answer.
constexpr char kPingMethod[] = "/grpc.health.v1.Health/Check";

gpr_timespec After(std::chrono::nanoseconds wait) {
  return gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC), gpr_time_from_nanos(wait.count(), GPR_TIMESPAN));
}

// Whether a queue that was shut down has become empty in time.
bool Drain(grpc::CompletionQueue& queue, gpr_timespec deadline) {
  void* tag = nullptr;
  bool ok = false;
  for (;;) {
    const auto result = queue.AsyncNext(&tag, &ok, deadline);
    if (result != grpc::CompletionQueue::GOT_EVENT) return result == grpc::CompletionQueue::SHUTDOWN;
  }
}

}  // namespace

// All that gRPC may touch until the queue is empty. An operation's tag is the address of the member that it concerns.
struct TrackCall::Rpc {
  struct Ping {
    std::unique_ptr<grpc::ClientContext> context;
    std::unique_ptr<grpc::GenericClientAsyncResponseReader> call;
    grpc::ByteBuffer answer;
    grpc::Status status;
  };

  grpc::CompletionQueue queue;
  std::shared_ptr<grpc::Channel> channel;
  std::unique_ptr<grpc::ClientContext> context;
  std::unique_ptr<grpc::ClientAsyncReaderWriter<v1::TrackRequest, v1::TrackResponse>> stream;
  v1::TrackResponse response;
  grpc::Status status;
  std::optional<Ping> ping;
  grpc::Alarm alarm;
};

TrackCall::TrackCall(const Connection& connection, bool pings)
    : connection_(connection), pings_(pings), rpc_(std::make_unique<Rpc>()) {
  rpc_->channel = connection.OpenUploadChannel();
  rpc_->context = connection.NewContext();
  rpc_->context->set_initial_metadata_corked(true);  // The headers leave with the first request, and need no tag.
  rpc_->stream = v1::TrackingService::Stub(rpc_->channel).AsyncTrack(rpc_->context.get(), &rpc_->queue, nullptr);
}

TrackCall::~TrackCall() {
  rpc_->context->TryCancel();
  if (rpc_->ping) rpc_->ping->context->TryCancel();
  rpc_->queue.Shutdown();
  if (Drain(rpc_->queue, After(kCancelTime))) return;
  // Even when cancelled, a write to a full socket ends only with its connection, which can take minutes.
  std::thread([rpc = std::move(rpc_)] { Drain(rpc->queue, gpr_inf_future(GPR_CLOCK_MONOTONIC)); }).detach();
}

TrackCall::Event TrackCall::Next() {
  Rpc& rpc = *rpc_;
  if (!std::exchange(reading_, true)) {
    liveness_.Heard(Clock::now());  // Only now, so that a slow handler does not count as silence.
    rpc.stream->Read(&rpc.response, &rpc.response);
  }
  for (;;) {
    if (pings_ && liveness_.IsPingDue(Clock::now())) Ping();
    void* tag = nullptr;
    bool ok = false;
    if (rpc.queue.AsyncNext(&tag, &ok, After(next_tick_ - Clock::now())) == grpc::CompletionQueue::TIMEOUT) {
      return Tick();
    }
    if (tag == &rpc.response && ok) {
      reading_ = false;
      return Event::kResponse;
    }
    if (tag == &rpc.stream) {
      liveness_.FinishedWriting();
      writable_ = ok;
      return Event::kReady;
    }
    if (tag == &rpc.alarm) {
      woken_ = false;
      return Event::kReady;
    }
    if (tag == &rpc.status) {
      status_ = ToStatus(rpc.status);
      status_is_servers_ = rpc.context->GetServerTrailingMetadata().contains("fleetlio-status");
      return Event::kEnded;
    }
    if (tag == &rpc.response) rpc.stream->Finish(&rpc.status, &rpc.status);
    if (tag == &rpc.ping) liveness_.Answered(Clock::now());
  }
}

TrackCall::Event TrackCall::Tick() {
  const Clock::time_point now = Clock::now();
  next_tick_ = now + kTickInterval;
  if (!liveness_.IsDead(now)) return Event::kTick;
  status_ =
      absl::UnavailableError(fmt::format("The server has not answered for {:.1f} s.", liveness_.Silence(now).count()));
  return Event::kEnded;
}

void TrackCall::Ping() {
  rpc_->ping.reset();
  Rpc::Ping& ping = rpc_->ping.emplace();
  ping.context = connection_.NewContext();
  const grpc::Slice nothing;
  ping.call = grpc::GenericStub(rpc_->channel)
                  .PrepareUnaryCall(ping.context.get(), kPingMethod, grpc::ByteBuffer(&nothing, 1), &rpc_->queue);
  ping.call->StartCall();
  ping.call->Finish(&ping.answer, &ping.status, &rpc_->ping);
  liveness_.Pinged(Clock::now());
}

void TrackCall::Wake() {
  if (!woken_.exchange(true)) rpc_->alarm.Set(&rpc_->queue, gpr_inf_past(GPR_CLOCK_MONOTONIC), &rpc_->alarm);
}

uint64_t TrackCall::Write(const v1::TrackRequest& request) {
  writable_ = false;
  rpc_->stream->Write(request, &rpc_->stream);  // It is serialised before this returns.
  liveness_.BeganWriting(request.GetCachedSize(), Clock::now());
  return request.GetCachedSize();
}

void TrackCall::CloseWrites() {
  writable_ = false;
  rpc_->stream->WritesDone(&rpc_->context);
}

const v1::TrackResponse& TrackCall::response() const { return rpc_->response; }

}  // namespace fleetlio::client
