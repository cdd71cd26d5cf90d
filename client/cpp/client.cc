#include "client/cpp/client.h"

#include <utility>

#include "client/cpp/connection.h"
#include "fleetlio/v1/tracking.grpc.pb.h"

namespace fleetlio::client {

Client::Client(std::shared_ptr<const Connection> connection) : connection_(std::move(connection)) {}

absl::StatusOr<Client> Client::Connect(const std::string& address, const ConnectOptions& options) {
  absl::StatusOr<std::shared_ptr<const Connection>> connection = Connection::Open(address, options);
  if (!connection.ok()) return connection.status();
  return Client(*std::move(connection));
}

absl::StatusOr<v1::GetCapabilitiesResponse> Client::GetCapabilities() const {
  v1::GetCapabilitiesResponse capabilities;
  const grpc::Status status =
      connection_->Ask(&v1::TrackingService::Stub::GetCapabilities, v1::GetCapabilitiesRequest(), capabilities,
                       connection_->options().timeout);
  return ToResult(status, std::move(capabilities));
}

absl::StatusOr<std::unique_ptr<Track>> Client::StartTrack(const v1::StartTrack& start, OutputHandler on_output,
                                                          TrackOptions options) const {
  return Track::Start(connection_, start, std::move(on_output), std::move(options));
}

}  // namespace fleetlio::client
