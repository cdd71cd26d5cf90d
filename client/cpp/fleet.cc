#include "client/cpp/fleet.h"

#include "client/cpp/connection.h"
#include "client/cpp/outage.h"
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
  v1::FleetService::Stub stub(connection_->channel());
  const auto context = connection_->NewContext();
  const auto reader = stub.GetTrajectory(context.get(), request);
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

absl::Status Fleet::SendPoseHint(const std::string& track_id, const v1::PoseHint& hint) const {
  v1::SendPoseHintRequest request;
  request.set_track_id(track_id);
  *request.mutable_hint() = hint;
  v1::SendPoseHintResponse response;
  return ToStatus(connection_->AskStore(&v1::FleetService::Stub::SendPoseHint, request, response));
}

absl::Status Fleet::Watch(const v1::WatchRequest& request,
                          const std::function<void(const v1::WatchResponse&)>& on_event, const std::stop_token& stop,
                          const WatchOptions& options) const {
  v1::FleetService::Stub stub(connection_->channel());
  Outage outage(options.reconnect_for, options.on_link);
  bool has_started = false;
  while (!stop.stop_requested()) {
    const auto context = connection_->NewContext();
    const std::stop_callback cancel(stop, [&context] { context->TryCancel(); });
    const auto reader = stub.Watch(context.get(), request);
    for (v1::WatchResponse event; reader->Read(&event) && !stop.stop_requested();) {
      has_started = true;
      if (event.has_started()) outage.End();
      on_event(event);
    }
    if (stop.stop_requested()) break;
    absl::Status status = ToStatus(reader->Finish());
    // A server may still be counting the call that broke, and another replica may have room.
    if (!LooksCut(status) && !(has_started && absl::IsResourceExhausted(status))) return status;
    if (status = outage.WaitToRetry(status, stop); !status.ok()) return status;
  }
  return absl::OkStatus();
}

}  // namespace fleetlio::client
