#include "server/service/listen_address.h"

#include <absl/strings/numbers.h>
#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <string_view>

namespace fleetlio {
namespace {

constexpr std::string_view kUnix = "unix:";

absl::Status CheckSocketPath(const std::string& path) {
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.empty() || path.size() >= sizeof address.sun_path) {
    return absl::InvalidArgumentError(fmt::format("A socket's path needs 1 to {} bytes, and '{}' has {}.",
                                                  sizeof address.sun_path - 1, path, path.size()));
  }
  path.copy(address.sun_path, path.size());
  const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  const bool is_live = connect(probe, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
  close(probe);
  return is_live ? absl::UnavailableError(fmt::format("Another program listens on {}.", path)) : absl::OkStatus();
}

}  // namespace

std::optional<std::filesystem::path> SocketPath(const std::string& address) {
  if (!address.starts_with(kUnix)) return std::nullopt;
  return address.substr(kUnix.size());
}

absl::Status CheckListenAddress(const std::string& address) {
  if (const auto path = SocketPath(address)) return CheckSocketPath(*path);
  const size_t colon = address.rfind(':');
  uint32_t port = 0;
  if (colon == 0 || colon == std::string::npos || !absl::SimpleAtoi(address.substr(colon + 1), &port) ||
      port > UINT16_MAX) {
    return absl::InvalidArgumentError(fmt::format("'{}' is neither HOST:PORT nor unix:PATH.", address));
  }
  return absl::OkStatus();
}

bool IsLoopback(const std::string& address) {
  return address.starts_with(kUnix) || address.starts_with("localhost:") || address.starts_with("127.") ||
         address.starts_with("[::1]:");
}

std::string BoundAddress(const std::string& address, int port) {
  return SocketPath(address) ? address : fmt::format("{}:{}", address.substr(0, address.rfind(':')), port);
}

}  // namespace fleetlio
