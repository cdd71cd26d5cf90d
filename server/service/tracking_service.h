#pragma once

#include <chrono>
#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>

#include "fleetlio/v1/tracking.grpc.pb.h"
#include "server/service/scheduler.h"
#include "server/service/track_call.h"

namespace fleetlio {

// `Track` is a raw method: its requests are parsed on the scheduler, and a cloud's bytes are never copied.
class TrackingService final
    : public v1::TrackingService::WithRawCallbackMethod_Track<
          v1::TrackingService::WithCallbackMethod_GetCapabilities<v1::TrackingService::Service>> {
 public:
  TrackingService(Scheduler& scheduler, const TrackResources& resources, v1::GetCapabilitiesResponse capabilities);

  // Refuses new tracks, ends the open ones with UNAVAILABLE, and waits for their clients to hear of it.
  void Drain(std::chrono::milliseconds patience);

 private:
  RawReactor* Track(grpc::CallbackServerContext* context) override;
  grpc::ServerUnaryReactor* GetCapabilities(grpc::CallbackServerContext* context,
                                            const v1::GetCapabilitiesRequest* request,
                                            v1::GetCapabilitiesResponse* response) override;

  void Forget(TrackCall& call);

  Scheduler& scheduler_;
  const TrackResources resources_;
  const v1::GetCapabilitiesResponse capabilities_;

  std::mutex mutex_;
  std::condition_variable call_ended_;
  std::map<const TrackCall*, std::shared_ptr<TrackCall>> calls_;
  bool draining_ = false;
};

}  // namespace fleetlio
