#include "client/cli/viewer/relay.h"

#include <algorithm>
#include <span>
#include <vector>

#include "client/cli/support/failure.h"
#include "proto/cpp/packed_points.h"

namespace fleetlio::cli {
namespace {

constexpr size_t kMostOwnBytes = size_t{256} << 20;

template <typename Request, typename Answer>
absl::Status WithRequest(const std::string& bytes, const Answer& answer) {
  Request request;
  return request.ParseFromString(bytes) ? answer(request) : absl::InvalidArgumentError("The request is malformed.");
}

// Sends a list as responses that each have a part of it in their repeated field.
template <typename Response, typename Item>
absl::Status SendList(const absl::StatusOr<std::vector<Item>>& list, Item* (Response::*add)(),
                      const Relay::Send& send) {
  constexpr size_t kItemsAtOnce = 4096;
  if (!list.ok()) return list.status();
  for (size_t first = 0; first < list->size(); first += kItemsAtOnce) {
    Response response;
    for (const Item& item : std::span(*list).subspan(first, std::min(kItemsAtOnce, list->size() - first))) {
      *(response.*add)() = item;
    }
    send(response);
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Relay::Call(std::string_view method, const std::string& request, const Send& send,
                         const std::stop_token& stop) const {
  if (method == "fleetlio.v1.FleetService/Watch") {
    return WithRequest<v1::WatchRequest>(request, [&](const auto& watch) { return Watch(watch, send, stop); });
  }
  if (method == "fleetlio.v1.FleetService/ListTracks") {
    return SendList(client_.fleet().ListTracks(), &v1::ListTracksResponse::add_tracks, send);
  }
  if (method == "fleetlio.v1.FleetService/GetTrajectory") {
    return WithRequest<v1::GetTrajectoryRequest>(request, [&](const auto& which) {
      return SendList(client_.fleet().GetTrajectory(which), &v1::GetTrajectoryResponse::add_poses, send);
    });
  }
  if (method == "fleetlio.v1.FleetService/SendPoseHint") {
    return WithRequest<v1::SendPoseHintRequest>(
        request, [&](const auto& given) { return client_.fleet().SendPoseHint(given.track_id(), given.hint()); });
  }
  if (method == "fleetlio.v1.MapService/ListMaps") {
    return SendList(client_.maps().List(), &v1::ListMapsResponse::add_maps, send);
  }
  if (method == "fleetlio.v1.MapService/ExportMap") {
    return WithRequest<v1::ExportMapRequest>(request, [&](const auto& which) {
      return client_.maps().ExportMessages(which, [&](const auto& part) {
        send(part);
        return absl::OkStatus();
      });
    });
  }
  return absl::UnimplementedError("The viewer does not offer this call.");
}

void Relay::KeepOwnDelta(const v1::MapDelta& delta) {
  auto kept = std::make_shared<v1::MapDelta>();
  *kept->mutable_added() = delta.has_packed_added() ? ValueOrThrow(codec::Unpack(delta.packed_added())) : delta.added();
  kept->set_cleared(delta.cleared());
  const std::scoped_lock lock(mutex_);
  own_bytes_ += kept->ByteSizeLong();
  own_deltas_.push_back(std::move(kept));
  for (; own_bytes_ > kMostOwnBytes; own_deltas_.pop_front()) own_bytes_ -= own_deltas_.front()->ByteSizeLong();
}

void Relay::NameOwnTrack(std::string track_id) {
  const std::scoped_lock lock(mutex_);
  own_track_id_ = std::move(track_id);
}

absl::Status Relay::Watch(const v1::WatchRequest& request, const Send& send, const std::stop_token& stop) const {
  const auto pass_on = [&](const v1::WatchResponse& event) {
    send(event);
    if (event.has_started()) SendOwnDeltas(send);
  };
  return client_.fleet().Watch(request, pass_on, stop,
                               {.reconnect_for = {}});  // The page shows a break, and calls again.
}

void Relay::SendOwnDeltas(const Send& send) const {
  v1::WatchResponse event;
  std::unique_lock lock(mutex_);
  if (own_track_id_.empty()) return;
  event.set_track_id(own_track_id_);
  const auto deltas = own_deltas_;
  lock.unlock();
  for (const auto& delta : deltas) {
    *event.mutable_map_delta() = *delta;
    send(event);
  }
}

}  // namespace fleetlio::cli
