#include "client/cpp/client.h"

#include <fmt/core.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <utility>

#include "client/cpp/connection.h"

namespace fleetlio::client {
namespace {

constexpr int kMaxResponseBytes = 256 << 20;
constexpr int kFirstRetryMs = 100;

bool IsOnThisMachine(const std::string& address) {
  return address.starts_with("unix:") || address.starts_with("localhost:") || address.starts_with("127.") ||
         address.starts_with("[::1]:");
}

grpc::ChannelArguments ChannelArguments(const std::string& address) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(kMaxResponseBytes);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, kFirstRetryMs);
  // gRPC's own retries would hold on to the clouds that were sent.
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  // Each client is one connection, not a share of one that gRPC pools for the whole process.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  if (IsOnThisMachine(address)) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  return arguments;
}

}  // namespace

Client::Client(std::shared_ptr<const Connection> connection) : connection_(std::move(connection)) {}

absl::StatusOr<Client> Client::Connect(const std::string& address, const ConnectOptions& options) {
  if (address.empty()) return absl::InvalidArgumentError("The server's address is empty; give HOST:PORT or unix:PATH.");
  const auto channel =
      grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), ChannelArguments(address));
  if (!channel->WaitForConnected(std::chrono::system_clock::now() + options.timeout)) {
    return absl::UnavailableError(fmt::format("No server answered at {} within {:g} s.", address,
                                              std::chrono::duration<double>(options.timeout).count()));
  }
  return Client(std::make_shared<const Connection>(Connection{options, v1::TrackingService::NewStub(channel)}));
}

absl::StatusOr<v1::GetCapabilitiesResponse> Client::GetCapabilities() const {
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() + connection_->options.timeout);
  v1::GetCapabilitiesResponse capabilities;
  const grpc::Status status = connection_->tracking->GetCapabilities(&context, {}, &capabilities);
  if (!status.ok()) return ToStatus(status);
  return capabilities;
}

absl::StatusOr<std::unique_ptr<Track>> Client::StartTrack(const v1::StartTrack& start, OutputHandler on_output) const {
  return Track::Start(connection_, start, std::move(on_output));
}

}  // namespace fleetlio::client
