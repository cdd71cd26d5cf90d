#pragma once

#include <absl/status/statusor.h>

#include <memory>
#include <string>

#include "client/cpp/connect_options.h"
#include "client/cpp/fleet.h"
#include "client/cpp/maps.h"
#include "client/cpp/track.h"
#include "fleetlio/v1/tracking.pb.h"

namespace fleetlio::client {

// A connection to one server. Copies share it, and any thread may use it.
class Client {
 public:
  // `address` is HOST:PORT or unix:PATH. Fails with UNAVAILABLE when nothing answers there.
  static absl::StatusOr<Client> Connect(const std::string& address, const ConnectOptions& options = {});

  absl::StatusOr<v1::GetCapabilitiesResponse> GetCapabilities() const;

  // Returns once the server has accepted or refused `start`. The track has a connection of its own, and may outlive
  // this client.
  absl::StatusOr<std::unique_ptr<Track>> StartTrack(const v1::StartTrack& start, OutputHandler on_output,
                                                    TrackOptions options = {}) const;

  // These may outlive this client too.
  Maps maps() const { return Maps(connection_); }
  Fleet fleet() const { return Fleet(connection_); }

 private:
  explicit Client(std::shared_ptr<const Connection> connection);

  std::shared_ptr<const Connection> connection_;
};

}  // namespace fleetlio::client
