#pragma once

#include <absl/status/statusor.h>

#include <chrono>
#include <functional>
#include <memory>
#include <stop_token>
#include <string>
#include <utility>
#include <vector>

#include "client/cpp/link_event.h"
#include "fleetlio/v1/fleet.pb.h"

namespace fleetlio::client {

class Connection;

struct WatchOptions {
  // How long to keep calling after a break; 0 means not at all. Each new call begins with `started`, and its map
  // revisions count from 1 again. What happened in between is not repeated.
  std::chrono::milliseconds reconnect_for{60'000};
  // Hears of reconnects, on the watching thread.
  LinkHandler on_link;
};

// A server's tracks, as an observer sees them. Each call blocks until it is done.
class Fleet {
 public:
  // All of them, in the order of their ids.
  absl::StatusOr<std::vector<v1::TrackInfo>> ListTracks() const;
  absl::StatusOr<std::vector<v1::TrajectoryPose>> GetTrajectory(const v1::GetTrajectoryRequest& request) const;
  absl::Status DeleteTrack(const std::string& track_id) const;
  // Tells a live track that localises where its robot roughly is.
  absl::Status SendPoseHint(const std::string& track_id, const v1::PoseHint& hint) const;

  // Calls `on_event` on this thread until the watch fails, or is stopped from any thread, which gives OK. If `on_event`
  // throws, the watch is cancelled and the exception passes on.
  absl::Status Watch(const v1::WatchRequest& request, const std::function<void(const v1::WatchResponse&)>& on_event,
                     const std::stop_token& stop = {}, const WatchOptions& options = {}) const;

 private:
  friend class Client;

  explicit Fleet(std::shared_ptr<const Connection> connection) : connection_(std::move(connection)) {}

  std::shared_ptr<const Connection> connection_;
};

}  // namespace fleetlio::client
