#pragma once

#include "fleetlio/v1/fleet.grpc.pb.h"
#include "server/service/blocking_call.h"
#include "server/service/settings/server_options.h"
#include "server/service/tracks/track_resources.h"

namespace fleetlio {

class FleetService final : public v1::FleetService::Service {
 public:
  FleetService(const Access& access, const TrackResources& resources, const ServerOptions& options);

 private:
  grpc::Status ListTracks(grpc::ServerContext* context, const v1::ListTracksRequest* request,
                          v1::ListTracksResponse* response) override;
  grpc::Status GetTrajectory(grpc::ServerContext* context, const v1::GetTrajectoryRequest* request,
                             grpc::ServerWriter<v1::GetTrajectoryResponse>* writer) override;
  grpc::Status Watch(grpc::ServerContext* context, const v1::WatchRequest* request,
                     grpc::ServerWriter<v1::WatchResponse>* writer) override;
  grpc::Status DeleteTrack(grpc::ServerContext* context, const v1::DeleteTrackRequest* request,
                           v1::DeleteTrackResponse* response) override;
  grpc::Status SendPoseHint(grpc::ServerContext* context, const v1::SendPoseHintRequest* request,
                            v1::SendPoseHintResponse* response) override;

  const TrackResources resources_;
  CallGate watches_;
  CallGate queries_;
};

}  // namespace fleetlio
