#include "server/service/tracking_service.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "server/service/blocking_call.h"

namespace fleetlio {
namespace {

constexpr char kShuttingDown[] = "The server is shutting down.";
constexpr int kLeastOpeners = 4;
constexpr std::chrono::milliseconds kTickPause{200};
// Calls whose track is over hold only their last outputs, until the client reads those.
constexpr int kEndedCallsMargin = 64;

class Refusal final : public RawReactor {
 public:
  explicit Refusal(const grpc::Status& status) { Finish(status); }

 private:
  void OnDone() override { delete this; }
};

}  // namespace

TrackingService::TrackingService(const Access& access, const TrackResources& resources, int threads,
                                 v1::GetCapabilitiesResponse capabilities)
    : access_(access),
      resources_(resources),
      capabilities_(std::move(capabilities)),
      scheduler_(threads),
      openers_([](const absl::Status& failure) { Log(LogLevel::kError, WireText(failure)); },
               std::max(threads, kLeastOpeners)),
      ticker_(kTickPause, [this] { Tick(); }) {}

RawReactor* TrackingService::Track(grpc::CallbackServerContext* context) {
  Caller caller;
  absl::Status status = StatusOf([&] { caller = access_.Admit(*context, Action::kWriteTrack); });
  const std::scoped_lock lock(mutex_);
  if (status.ok()) status = CheckRoom(caller.tenant);
  if (!status.ok()) return new Refusal(SignStatus(*context, status, resources_.metrics));
  const auto call = std::make_shared<TrackCall>(*context, TrackCall::Workers{scheduler_, openers_},
                                                [this](TrackCall& done) { Forget(done); });
  calls_.emplace(call.get(), call);
  call->Begin(resources_, std::move(caller));
  return call.get();
}

absl::Status TrackingService::CheckRoom(const std::string& tenant) const {
  if (draining_) return absl::UnavailableError(kShuttingDown);
  const TrackPolicy& policy = resources_.policy;
  if (policy.max_tenant_tracks > 0 && !HasRoom(policy.max_tenant_tracks, tenant)) {
    return absl::ResourceExhaustedError(fmt::format(
        "The tenant already has {} tracks, which is its limit (--max-tenant-tracks).", policy.max_tenant_tracks));
  }
  if (HasRoom(policy.max_tracks, std::nullopt)) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      fmt::format("The server already has {} tracks, which is its limit (--max-tracks).", policy.max_tracks));
}

bool TrackingService::HasRoom(int most, std::optional<std::string_view> tenant) const {
  int calls = 0;
  int tracks = 0;
  for (const auto& [key, call] : calls_) {
    if (tenant && call->tenant() != *tenant) continue;
    ++calls;
    if (call->has_track()) ++tracks;
  }
  return tracks < most && calls < 2 * most + kEndedCallsMargin;
}

grpc::ServerUnaryReactor* TrackingService::GetCapabilities(grpc::CallbackServerContext* context,
                                                           const v1::GetCapabilitiesRequest* /*request*/,
                                                           v1::GetCapabilitiesResponse* response) {
  grpc::ServerUnaryReactor* reactor = context->DefaultReactor();
  reactor->Finish(Answer([&] {
    access_.Admit(*context, Action::kDescribeServer);
    *response = capabilities_;
  }));
  return reactor;
}

void TrackingService::Forget(TrackCall& call) {
  const std::scoped_lock lock(mutex_);
  calls_.erase(&call);
  call_ended_.notify_all();
}

void TrackingService::Tick() {
  const std::scoped_lock lock(mutex_);
  for (const auto& [key, call] : calls_) call->Tick();
}

void TrackingService::Drain(std::chrono::milliseconds patience) {
  // A client that has stopped reading must not hold up the server once every track is stored.
  constexpr std::chrono::seconds kTimeToRead{2};
  const Clock::time_point deadline = Clock::now() + patience;
  std::unique_lock lock(mutex_);
  draining_ = true;
  for (const auto& [key, call] : calls_) call->Interrupt(absl::UnavailableError(kShuttingDown), deadline);
  const auto has_track = [](const auto& entry) { return entry.second->has_track(); };
  while (Clock::now() < deadline && std::ranges::any_of(calls_, has_track)) call_ended_.wait_for(lock, kTickPause);
  call_ended_.wait_for(lock, kTimeToRead, [this] { return calls_.empty(); });
}

}  // namespace fleetlio
