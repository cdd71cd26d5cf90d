#include "client/cpp/fleet.h"

#include "client/cpp/connection.h"
#include "fleetlio/v1/fleet.grpc.pb.h"

namespace fleetlio::client {

absl::StatusOr<std::vector<v1::TrackInfo>> Fleet::ListTracks() const {
  std::vector<v1::TrackInfo> tracks;
  v1::ListTracksRequest request;
  do {
    v1::ListTracksResponse page;
    const grpc::Status status = connection_->AskStore(&v1::FleetService::Stub::ListTracks, request, page);
    if (!status.ok()) return ToStatus(status);
    tracks.insert(tracks.end(), page.tracks().begin(), page.tracks().end());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return tracks;
}

absl::StatusOr<std::vector<v1::TrajectoryPose>> Fleet::GetTrajectory(const v1::GetTrajectoryRequest& request) const {
  v1::FleetService::Stub stub(connection_->channel);
  grpc::ClientContext context;
  const auto reader = stub.GetTrajectory(&context, request);
  std::vector<v1::TrajectoryPose> poses;
  for (v1::GetTrajectoryResponse some; reader->Read(&some);) {
    poses.insert(poses.end(), some.poses().begin(), some.poses().end());
  }
  return ToResult(reader->Finish(), std::move(poses));
}

absl::Status Fleet::DeleteTrack(const std::string& track_id) const {
  v1::DeleteTrackRequest request;
  request.set_track_id(track_id);
  v1::DeleteTrackResponse response;
  return ToStatus(connection_->AskStore(&v1::FleetService::Stub::DeleteTrack, request, response));
}

absl::Status Fleet::Watch(const v1::WatchRequest& request,
                          const std::function<void(const v1::WatchResponse&)>& on_event,
                          const std::stop_token& stop) const {
  v1::FleetService::Stub stub(connection_->channel);
  grpc::ClientContext context;
  const std::stop_callback cancel(stop, [&context] { context.TryCancel(); });
  const auto reader = stub.Watch(&context, request);
  for (v1::WatchResponse event; reader->Read(&event);) {
    if (!stop.stop_requested()) on_event(event);
  }
  const grpc::Status status = reader->Finish();
  return stop.stop_requested() ? absl::OkStatus() : ToStatus(status);
}

}  // namespace fleetlio::client
