#include "server/service/fleet_service.h"

#include "proto/cpp/packed_points.h"
#include "server/service/access/ownership.h"
#include "server/service/insight/metrics.h"
#include "server/service/tracks/relay.h"
#include "server/service/tracks/watch.h"

namespace fleetlio {
namespace {

constexpr int kMaxTrackQueries = 256;
constexpr int kMaxWatchedIds = 1000;
// The other replicas read it ten times a second.
constexpr size_t kMaxObserverRequestBytes = 256 << 10;

void CheckSize(const google::protobuf::MessageLite& request) {
  if (request.ByteSizeLong() <= kMaxObserverRequestBytes) return;
  throw StatusError(
      absl::StatusCode::kResourceExhausted,
      fmt::format("The request has {} bytes; the limit is {}.", request.ByteSizeLong(), kMaxObserverRequestBytes));
}

void CheckWatch(const v1::WatchRequest& request) {
  if (request.track_ids_size() > kMaxWatchedIds) {
    throw StatusError(absl::StatusCode::kInvalidArgument,
                      fmt::format("The watch names {} tracks; the limit is {}. Name none to watch all.",
                                  request.track_ids_size(), kMaxWatchedIds));
  }
  CheckSize(request);
  ThrowIfFailed(codec::CheckDeltaResolution(request.map_delta_resolution_m()));
}

}  // namespace

FleetService::FleetService(const Access& access, const TrackResources& resources, const ServerOptions& options)
    : resources_(resources),
      watches_(access, {options.max_watchers, "watchers (--max-watchers)"},
               {options.max_tenant_watchers, "watchers (--max-tenant-watchers)"}),
      queries_(access, {kMaxTrackQueries, "track queries"}) {}

grpc::Status FleetService::ListTracks(grpc::ServerContext* context, const v1::ListTracksRequest* request,
                                      v1::ListTracksResponse* response) {
  return queries_.Answer(*context, Action::kObserveFleet,
                         [&](const Caller& caller) { *response = resources_.fleet.List(caller.tenant, *request); });
}

grpc::Status FleetService::GetTrajectory(grpc::ServerContext* context, const v1::GetTrajectoryRequest* request,
                                         grpc::ServerWriter<v1::GetTrajectoryResponse>* writer) {
  return queries_.Answer(*context, Action::kReadTrack, [&](const Caller& caller) {
    RequireOwnTrack(caller, request->track_id());
    resources_.fleet.ReadTrajectory(caller.tenant, *request, [&](const auto& poses) { Send(caller, *writer, poses); });
  });
}

grpc::Status FleetService::Watch(grpc::ServerContext* context, const v1::WatchRequest* request,
                                 grpc::ServerWriter<v1::WatchResponse>* writer) {
  return watches_.Answer(*context, Action::kObserveFleet, [&](const Caller& caller) {
    resources_.metrics.Add(Gauge::kWatchers, 1);
    const absl::Cleanup uncount = [this] { resources_.metrics.Add(Gauge::kWatchers, -1); };
    CheckWatch(*request);
    fleetlio::Watch watch(resources_, caller.tenant, *request);
    v1::WatchResponse first;
    first.mutable_started();
    Send(caller, *writer, first);
    while (!context->IsCancelled()) {
      ThrowIfFailed(caller.CheckToken());
      watch.SendNews([&](const v1::WatchResponse& event) { Send(caller, *writer, event); });
    }
  });
}

grpc::Status FleetService::DeleteTrack(grpc::ServerContext* context, const v1::DeleteTrackRequest* request,
                                       v1::DeleteTrackResponse* /*response*/) {
  return queries_.Answer(*context, Action::kManage,
                         [&](const Caller& caller) { resources_.fleet.Delete({caller.tenant, request->track_id()}); });
}

grpc::Status FleetService::SendPoseHint(grpc::ServerContext* context, const v1::SendPoseHintRequest* request,
                                        v1::SendPoseHintResponse* /*response*/) {
  return queries_.Answer(*context, Action::kManage, [&](const Caller& caller) {
    CheckSize(*request);
    if (!request->hint().has_map_from_imu())
      throw StatusError(absl::StatusCode::kInvalidArgument, "The hint has no pose.");
    resources_.relay.SendHint({caller.tenant, request->track_id()}, request->hint());
  });
}

}  // namespace fleetlio
