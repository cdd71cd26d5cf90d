#include "client/cpp/address.h"

#include <arpa/inet.h>
#include <fmt/core.h>

namespace fleetlio::client {

absl::Status CheckAddress(const std::string& address, bool tls) {
  const auto refuse = [&](std::string_view fault) {
    return absl::InvalidArgumentError(
        fmt::format("The server's address '{}' {}; give HOST:PORT or unix:PATH.", address, fault));
  };
  if (address.empty()) return refuse("is empty");
  for (const char* scheme : {"http://", "https://", "grpc://", "grpcs://", "tcp://"}) {
    if (address.starts_with(scheme)) return refuse("is a URL");
  }
  if (address.find_first_not_of(":0123456789") == std::string::npos) return refuse("has no host");
  const bool has_port = address.find(':') != std::string::npos && !address.ends_with(']');
  return has_port || tls ? absl::OkStatus() : refuse("has no port");
}

bool IsOnThisMachine(const std::string& address) {
  const std::string host = address.substr(0, address.rfind(':'));
  in_addr ipv4{};
  return address.starts_with(kUnixScheme) || host == "localhost" || host == "[::1]" ||
         (inet_pton(AF_INET, host.c_str(), &ipv4) == 1 && ntohl(ipv4.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET);
}

}  // namespace fleetlio::client
