#include "server/service/fleet_service.h"

namespace fleetlio {
namespace {

constexpr int kMaxTrackQueries = 256;
constexpr int kMaxWatchedIds = 1000;

}  // namespace

FleetService::FleetService(Fleet& fleet, int max_watchers)
    : fleet_(fleet), watches_(max_watchers, "watchers (--max-watchers)"), queries_(kMaxTrackQueries, "track queries") {}

grpc::Status FleetService::ListTracks(grpc::ServerContext* /*context*/, const v1::ListTracksRequest* request,
                                      v1::ListTracksResponse* response) {
  return queries_.Answer([&] { *response = fleet_.List(*request); });
}

grpc::Status FleetService::GetTrajectory(grpc::ServerContext* /*context*/, const v1::GetTrajectoryRequest* request,
                                         grpc::ServerWriter<v1::GetTrajectoryResponse>* writer) {
  return queries_.Answer([&] { fleet_.ReadTrajectory(*request, [&](const auto& poses) { Send(*writer, poses); }); });
}

grpc::Status FleetService::Watch(grpc::ServerContext* context, const v1::WatchRequest* request,
                                 grpc::ServerWriter<v1::WatchResponse>* writer) {
  return watches_.Answer([&] {
    if (request->track_ids_size() > kMaxWatchedIds) {
      throw StatusError(absl::StatusCode::kInvalidArgument,
                        fmt::format("The watch names {} tracks; the limit is {}. Name none to watch all.",
                                    request->track_ids_size(), kMaxWatchedIds));
    }
    Fleet::Watch watch(fleet_, *request);
    v1::WatchResponse first;
    first.mutable_started();
    Send(*writer, first);
    while (!context->IsCancelled()) watch.SendNews([&](const v1::WatchResponse& event) { Send(*writer, event); });
  });
}

grpc::Status FleetService::DeleteTrack(grpc::ServerContext* /*context*/, const v1::DeleteTrackRequest* request,
                                       v1::DeleteTrackResponse* /*response*/) {
  return queries_.Answer([&] { fleet_.Delete(request->track_id()); });
}

}  // namespace fleetlio
