#include "client/cpp/client.h"

#include <fmt/core.h>
#include <grpc/grpc.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/create_channel_posix.h>
#include <grpcpp/security/credentials.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <string_view>
#include <utility>

#include "client/cpp/connection.h"

namespace fleetlio::client {
namespace {

constexpr int kMaxResponseBytes = 256 << 20;
constexpr int kFirstRetryMs = 100;
constexpr std::string_view kUnix = "unix:";

bool IsOnThisMachine(const std::string& address) {
  return address.starts_with(kUnix) || address.starts_with("localhost:") || address.starts_with("127.") ||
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

// Unlike TCP's, a Unix socket's buffer does not grow, and gRPC cannot be told to enlarge it. At its default size a
// large cloud passes in fifteen pieces, each of which wakes the server. Null unless such a socket answers at once.
std::shared_ptr<grpc::Channel> OpenRoomyUnixChannel(const std::string& address) {
  constexpr int kBufferBytes = 1 << 20;
  sockaddr_un peer{.sun_family = AF_UNIX};
  if (!address.starts_with(kUnix) || address.size() - kUnix.size() >= sizeof peer.sun_path) return nullptr;
  address.copy(peer.sun_path, std::string::npos, kUnix.size());
  const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &kBufferBytes, sizeof kBufferBytes);
  if (connect(fd, reinterpret_cast<const sockaddr*>(&peer), sizeof peer) != 0) {
    close(fd);
    return nullptr;
  }
  return grpc::CreateCustomInsecureChannelFromFd(address, fd, ChannelArguments(address));
}

// Null if nothing answers in time.
std::shared_ptr<grpc::Channel> OpenChannel(const std::string& address, std::chrono::milliseconds timeout) {
  // Never undone: gRPC's last clean-up waits up to 10 s for a poller that it starts whenever a socket was full.
  [[maybe_unused]] static const bool grpc_is_pinned = (grpc_init(), true);
  if (auto channel = OpenRoomyUnixChannel(address)) return channel;
  const auto channel =
      grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), ChannelArguments(address));
  return channel->WaitForConnected(std::chrono::system_clock::now() + timeout) ? channel : nullptr;
}

}  // namespace

Client::Client(std::shared_ptr<const Connection> connection) : connection_(std::move(connection)) {}

absl::StatusOr<Client> Client::Connect(const std::string& address, const ConnectOptions& options) {
  if (address.empty()) return absl::InvalidArgumentError("The server's address is empty; give HOST:PORT or unix:PATH.");
  const std::shared_ptr<grpc::Channel> channel = OpenChannel(address, options.timeout);
  if (channel == nullptr) {
    return absl::UnavailableError(fmt::format("No server answered at {} within {:g} s.", address,
                                              std::chrono::duration<double>(options.timeout).count()));
  }
  return Client(
      std::make_shared<const Connection>(Connection{options, v1::TrackingService::NewStub(channel), channel}));
}

absl::StatusOr<v1::GetCapabilitiesResponse> Client::GetCapabilities() const {
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() + connection_->options.timeout);
  v1::GetCapabilitiesResponse capabilities;
  const grpc::Status status = connection_->tracking->GetCapabilities(&context, {}, &capabilities);
  return ToResult(status, std::move(capabilities));
}

absl::StatusOr<std::unique_ptr<Track>> Client::StartTrack(const v1::StartTrack& start, OutputHandler on_output) const {
  return Track::Start(connection_, start, std::move(on_output));
}

}  // namespace fleetlio::client
