#pragma once

#include <chrono>
#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "fleetlio/v1/tracking.grpc.pb.h"
#include "server/service/access/access.h"
#include "server/service/scheduler.h"
#include "server/service/track_call.h"
#include "server/service/tracks/ticker.h"
#include "server/store/background.h"

namespace fleetlio {

// `Track` is a raw method: its requests are parsed on the scheduler, and a cloud's bytes are never copied.
class TrackingService final
    : public v1::TrackingService::WithRawCallbackMethod_Track<
          v1::TrackingService::WithCallbackMethod_GetCapabilities<v1::TrackingService::Service>> {
 public:
  TrackingService(const Access& access, const TrackResources& resources, int threads,
                  v1::GetCapabilitiesResponse capabilities);

  // Refuses new tracks, checkpoints the open ones and ends them with UNAVAILABLE, and waits for their clients to hear
  // of it.
  void Drain(std::chrono::milliseconds patience);

 private:
  RawReactor* Track(grpc::CallbackServerContext* context) override;
  grpc::ServerUnaryReactor* GetCapabilities(grpc::CallbackServerContext* context,
                                            const v1::GetCapabilitiesRequest* request,
                                            v1::GetCapabilitiesResponse* response) override;

  // These need `mutex_`.
  absl::Status CheckRoom(const std::string& tenant) const;
  // Whether the calls of one tenant, or else of all, leave room for another track.
  bool HasRoom(int most, std::optional<std::string_view> tenant) const;

  void Forget(TrackCall& call);
  void Tick();

  const Access& access_;
  const TrackResources resources_;
  const v1::GetCapabilitiesResponse capabilities_;

  std::mutex mutex_;
  std::condition_variable call_ended_;
  std::map<const TrackCall*, std::shared_ptr<TrackCall>> calls_;
  bool draining_ = false;

  Scheduler scheduler_;
  Background openers_;
  Ticker ticker_;
};

}  // namespace fleetlio
