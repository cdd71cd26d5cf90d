#pragma once

#include <absl/status/status.h>

#include <filesystem>
#include <optional>
#include <string>

namespace fleetlio {

// The PATH of unix:PATH.
std::optional<std::filesystem::path> SocketPath(const std::string& address);

// Refuses what gRPC would take in an unexpected way: a missing or impossible port, or a live server's socket.
absl::Status CheckListenAddress(const std::string& address);

bool IsLoopback(const std::string& address);

// With the port that was really bound.
std::string BoundAddress(const std::string& address, int port);

}  // namespace fleetlio
