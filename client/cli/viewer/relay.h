#pragma once

#include <absl/status/status.h>

#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <stop_token>
#include <string>
#include <string_view>
#include <utility>

#include "client/cpp/client.h"

namespace fleetlio::cli {

// Makes the calls of the API that the viewer's page may make, with the API's own messages. Safe from any thread.
class Relay {
 public:
  // May throw, which ends the call.
  using Send = std::function<void(const google::protobuf::MessageLite&)>;

  explicit Relay(client::Client client) : client_(std::move(client)) {}

  // `method` is a name such as "fleetlio.v1.FleetService/Watch", and `request` its serialised request.
  absl::Status Call(std::string_view method, const std::string& request, const Send& send,
                    const std::stop_token& stop) const;

  // A server has no map of a track that has ended. So the deltas of this program's own run are kept here, and each
  // watch begins with them.
  void KeepOwnDelta(const v1::MapDelta& delta);
  void NameOwnTrack(std::string track_id);

 private:
  absl::Status Watch(const v1::WatchRequest& request, const Send& send, const std::stop_token& stop) const;
  void SendOwnDeltas(const Send& send) const;

  const client::Client client_;
  mutable std::mutex mutex_;
  std::string own_track_id_;
  std::deque<std::shared_ptr<const v1::MapDelta>> own_deltas_;
  size_t own_bytes_ = 0;
};

}  // namespace fleetlio::cli
