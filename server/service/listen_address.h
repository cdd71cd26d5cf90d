#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "server/store/status_error.h"

namespace fleetlio {

struct HostAndPort {
  std::string host;  // an IPv6 address without its brackets
  int port = 0;
};

// The parts of HOST:PORT.
std::optional<HostAndPort> SplitAddress(const std::string& address);

// The PATH of unix:PATH.
std::optional<std::filesystem::path> SocketPath(const std::string& address);

// These throw StatusError for what gRPC would take in an unexpected way: a missing or impossible port, and a live
// server's socket.
void CheckListenAddress(const std::string& address);
void CheckSocketIsFree(const std::string& address);

// For an address that could not be bound.
StatusError CannotListen(const std::string& address);

// Whether only this machine can reach it. No name but localhost counts, since others can resolve to anything.
bool IsLoopback(const std::string& address);

// With the port that was really bound.
std::string BoundAddress(const std::string& address, int port);

}  // namespace fleetlio
