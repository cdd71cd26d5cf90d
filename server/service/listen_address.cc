#include "server/service/listen_address.h"

#include <absl/strings/numbers.h>
#include <arpa/inet.h>
#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <string_view>

namespace fleetlio {
namespace {

constexpr std::string_view kUnix = "unix:";
constexpr size_t kLongestSocketPath = sizeof(sockaddr_un::sun_path) - 1;

}  // namespace

std::optional<HostAndPort> SplitAddress(const std::string& address) {
  const size_t colon = address.rfind(':');
  uint32_t port = 0;
  if (colon == 0 || colon == std::string::npos || SocketPath(address) ||
      !absl::SimpleAtoi(address.substr(colon + 1), &port) || port > UINT16_MAX) {
    return std::nullopt;
  }
  const bool is_bracketed = address.front() == '[' && address[colon - 1] == ']';
  // To gRPC, ::1:80 would be an IPv6 address without a port.
  if (!is_bracketed && address.find(':') != colon) return std::nullopt;
  return HostAndPort{is_bracketed ? address.substr(1, colon - 2) : address.substr(0, colon), static_cast<int>(port)};
}

std::optional<std::filesystem::path> SocketPath(const std::string& address) {
  if (!address.starts_with(kUnix)) return std::nullopt;
  return address.substr(kUnix.size());
}

void CheckListenAddress(const std::string& address) {
  if (const auto path = SocketPath(address)) {
    const size_t size = path->native().size();
    if (size > 0 && size <= kLongestSocketPath) return;
    throw StatusError(
        absl::StatusCode::kInvalidArgument,
        fmt::format("A socket's path needs 1 to {} bytes, and '{}' has {}.", kLongestSocketPath, path->native(), size));
  }
  if (SplitAddress(address)) return;
  throw StatusError(absl::StatusCode::kInvalidArgument,
                    fmt::format("'{}' is neither HOST:PORT nor unix:PATH.", address));
}

void CheckSocketIsFree(const std::string& address) {
  const auto path = SocketPath(address);
  if (!path) return;
  sockaddr_un name{.sun_family = AF_UNIX};
  path->native().copy(name.sun_path, kLongestSocketPath);
  const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  const bool is_live = connect(probe, reinterpret_cast<const sockaddr*>(&name), sizeof name) == 0;
  close(probe);
  if (!is_live) return;
  throw StatusError(absl::StatusCode::kUnavailable, fmt::format("Another program listens on {}.", path->native()));
}

StatusError CannotListen(const std::string& address) {
  return {absl::StatusCode::kUnavailable,
          fmt::format("Cannot listen on {}: it is in use, or is not an address of this machine.", address)};
}

bool IsLoopback(const std::string& address) {
  const std::optional<HostAndPort> parts = SplitAddress(address);
  if (!parts) return SocketPath(address).has_value();
  const char* host = parts->host.c_str();
  if (in_addr v4{}; inet_pton(AF_INET, host, &v4) == 1) return ntohl(v4.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
  if (in6_addr v6{}; inet_pton(AF_INET6, host, &v6) == 1) return IN6_IS_ADDR_LOOPBACK(&v6);
  return parts->host == "localhost";
}

std::string BoundAddress(const std::string& address, int port) {
  return SocketPath(address) ? address : fmt::format("{}:{}", address.substr(0, address.rfind(':')), port);
}

}  // namespace fleetlio
