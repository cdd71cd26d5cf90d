#include "client/cpp/connection.h"

#include <fmt/core.h>
#include <grpc/grpc.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/create_channel_posix.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <string_view>
#include <system_error>
#include <utility>

#include "client/cpp/address.h"
#include "fleetlio/v1/tracking.grpc.pb.h"

namespace fleetlio::client {
namespace {

struct Keepalive {
  int interval_ms;
  int timeout_ms;
};
// While a caller's handler runs, gRPC looks for the answer to a ping only every 5 s.
constexpr Keepalive kPrompt{5'000, 15'000};
constexpr Keepalive kPatient{30'000, 180'000};

bool UsesTls(const ConnectOptions& options) {
  return options.tls || !options.ca_file.empty() || !options.cert_file.empty() || !options.key_file.empty() ||
         !options.server_name.empty();
}

absl::Status CheckToken(const std::string& address, const ConnectOptions& options) {
  if (!std::ranges::all_of(options.token, [](char letter) { return letter > ' ' && letter <= '~'; })) {
    return absl::InvalidArgumentError("The token must be one word of printable ASCII.");
  }
  if (options.token.empty() || UsesTls(options) || IsOnThisMachine(address) || options.allow_token_in_clear) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(fmt::format(
      "The token would go to {} in clear. Use TLS, or allow that (`allow_token_in_clear`, or --insecure).", address));
}

// Leaves `text` empty if no file is named.
absl::Status ReadPem(const std::filesystem::path& path, std::string_view kind, std::string& text) {
  constexpr size_t kMaxBytes = 4 << 20;
  if (path.empty()) return absl::OkStatus();
  std::ifstream file(path, std::ios::binary);
  if (!file) {
    return absl::InvalidArgumentError(
        fmt::format("Cannot read '{}': {}.", path.string(), std::generic_category().message(errno)));
  }
  text.resize(kMaxBytes);
  text.resize(file.read(text.data(), kMaxBytes).gcount());
  text.shrink_to_fit();
  if (text.find(fmt::format("{}-----", kind)) != std::string::npos) return absl::OkStatus();
  return absl::InvalidArgumentError(fmt::format("'{}' holds no {} in the PEM format.", path.string(), kind));
}

absl::StatusOr<std::shared_ptr<grpc::ChannelCredentials>> MakeCredentials(const ConnectOptions& options) {
  if (!UsesTls(options)) return grpc::InsecureChannelCredentials();
  if (options.cert_file.empty() != options.key_file.empty()) {
    return absl::InvalidArgumentError("A client certificate and its private key go together; give both files.");
  }
  grpc::SslCredentialsOptions pem;
  absl::Status status = ReadPem(options.ca_file, "CERTIFICATE", pem.pem_root_certs);
  status.Update(ReadPem(options.cert_file, "CERTIFICATE", pem.pem_cert_chain));
  status.Update(ReadPem(options.key_file, "PRIVATE KEY", pem.pem_private_key));
  if (!status.ok()) return status;
  return grpc::SslCredentials(pem);
}

grpc::ChannelArguments ChannelArguments(const std::string& address, const ConnectOptions& options,
                                        const Keepalive& keepalive) {
  grpc::ChannelArguments arguments;
  if (!options.server_name.empty()) arguments.SetSslTargetNameOverride(options.server_name);
  arguments.SetMaxReceiveMessageSize(256 << 20);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);  // The least that gRPC takes.
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1'000);
  arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 5'000);  // Despite its name, how long one attempt may take.
  arguments.SetInt(GRPC_ARG_DNS_MIN_TIME_BETWEEN_RESOLUTIONS_MS, 1'000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, keepalive.interval_ms);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, keepalive.timeout_ms);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  // gRPC's own retries would hold on to the clouds that were sent.
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  // Each channel is one connection, not a share of one that gRPC pools for the whole process.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  if (IsOnThisMachine(address)) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  return arguments;
}

// Unlike TCP's, a Unix socket's buffer does not grow, and gRPC cannot be told to enlarge it. At its default size a
// large cloud passes in fifteen pieces, each of which wakes the server. Null unless such a socket answers at once.
std::shared_ptr<grpc::Channel> OpenRoomyUnixChannel(const std::string& address) {
  constexpr int kBufferBytes = 1 << 20;
  sockaddr_un peer{.sun_family = AF_UNIX};
  if (!address.starts_with(kUnixScheme) || address.size() - kUnixScheme.size() >= sizeof peer.sun_path) return nullptr;
  address.copy(peer.sun_path, std::string::npos, kUnixScheme.size());
  const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &kBufferBytes, sizeof kBufferBytes);
  if (connect(fd, reinterpret_cast<const sockaddr*>(&peer), sizeof peer) != 0) {
    close(fd);
    return nullptr;
  }
  return grpc::CreateCustomInsecureChannelFromFd(address, fd, ChannelArguments(address, {}, kPatient));
}

}  // namespace

absl::StatusOr<std::shared_ptr<const Connection>> Connection::Open(const std::string& address,
                                                                   const ConnectOptions& options) {
  if (absl::Status status = CheckAddress(address, UsesTls(options)); !status.ok()) return status;
  if (absl::Status status = CheckToken(address, options); !status.ok()) return status;
  // Never undone: gRPC's last clean-up waits up to 10 s for a poller that it starts whenever a socket was full.
  [[maybe_unused]] static const bool grpc_is_pinned = (grpc_init(), true);
  const auto credentials = MakeCredentials(options);
  if (!credentials.ok()) return credentials.status();

  std::shared_ptr<const Connection> connection(new Connection(address, options, *credentials));
  if (connection->channel_->WaitForConnected(DeadlineAfter(options.timeout))) return connection;
  // Only a call learns why the channel is not connected.
  v1::GetCapabilitiesResponse ignored;
  const grpc::Status why = connection->Ask(&v1::TrackingService::Stub::GetCapabilities, v1::GetCapabilitiesRequest(),
                                           ignored, std::chrono::milliseconds(100));
  if (why.ok()) return connection;
  return absl::UnavailableError(fmt::format("No server answered at {} within {:g} s, {} TLS ({}).", address,
                                            std::chrono::duration<double>(options.timeout).count(),
                                            UsesTls(options) ? "with" : "without", why.error_message()));
}

Connection::Connection(std::string address, ConnectOptions options,
                       std::shared_ptr<grpc::ChannelCredentials> credentials)
    : address_(std::move(address)),
      options_(std::move(options)),
      credentials_(std::move(credentials)),
      channel_(grpc::CreateCustomChannel(address_, credentials_, ChannelArguments(address_, options_, kPrompt))) {}

std::shared_ptr<grpc::Channel> Connection::OpenUploadChannel() const {
  if (auto roomy = UsesTls(options_) ? nullptr : OpenRoomyUnixChannel(address_)) return roomy;
  return grpc::CreateCustomChannel(address_, credentials_, ChannelArguments(address_, options_, kPatient));
}

std::unique_ptr<grpc::ClientContext> Connection::NewContext() const {
  auto context = std::make_unique<grpc::ClientContext>();
  if (!options_.token.empty()) context->AddMetadata("authorization", "Bearer " + options_.token);
  return context;
}

}  // namespace fleetlio::client
