#include "server/service/tracking_service.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace fleetlio {
namespace {

constexpr char kShuttingDown[] = "The server is shutting down.";

class Refusal final : public RawReactor {
 public:
  Refusal(grpc::StatusCode code, const std::string& message) { Finish({code, message}); }

 private:
  void OnDone() override { delete this; }
};

}  // namespace

TrackingService::TrackingService(Scheduler& scheduler, const TrackResources& resources,
                                 v1::GetCapabilitiesResponse capabilities)
    : scheduler_(scheduler), resources_(resources), capabilities_(std::move(capabilities)) {}

RawReactor* TrackingService::Track(grpc::CallbackServerContext* context) {
  const std::scoped_lock lock(mutex_);
  if (draining_) return new Refusal(grpc::UNAVAILABLE, kShuttingDown);
  const auto open = std::ranges::count_if(calls_, [](const auto& entry) { return !entry.second->finished(); });
  if (std::cmp_greater_equal(open, capabilities_.limits().max_tracks())) {
    return new Refusal(grpc::RESOURCE_EXHAUSTED,
                       fmt::format("The server already has {} tracks, which is its limit (--max-tracks).", open));
  }
  const auto call =
      std::make_shared<TrackCall>(*context, scheduler_, resources_, [this](TrackCall& done) { Forget(done); });
  calls_.emplace(call.get(), call);
  call->Begin();
  return call.get();
}

grpc::ServerUnaryReactor* TrackingService::GetCapabilities(grpc::CallbackServerContext* context,
                                                           const v1::GetCapabilitiesRequest* /*request*/,
                                                           v1::GetCapabilitiesResponse* response) {
  *response = capabilities_;
  grpc::ServerUnaryReactor* reactor = context->DefaultReactor();
  reactor->Finish(grpc::Status::OK);
  return reactor;
}

void TrackingService::Forget(TrackCall& call) {
  const std::scoped_lock lock(mutex_);
  calls_.erase(&call);
  call_ended_.notify_all();
}

void TrackingService::Drain(std::chrono::milliseconds patience) {
  std::unique_lock lock(mutex_);
  draining_ = true;
  for (const auto& [key, call] : calls_) call->End(absl::UnavailableError(kShuttingDown));
  call_ended_.wait_for(lock, patience, [this] { return calls_.empty(); });
}

}  // namespace fleetlio
