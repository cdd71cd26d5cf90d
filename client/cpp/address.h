#pragma once

#include <absl/status/status.h>

#include <string>
#include <string_view>

namespace fleetlio::client {

inline constexpr std::string_view kUnixScheme = "unix:";

// Refuses what gRPC would misread without saying so. Only with TLS is there a usual port, 443.
absl::Status CheckAddress(const std::string& address, bool tls);

// Loopback or a Unix socket.
bool IsOnThisMachine(const std::string& address);

}  // namespace fleetlio::client
