#pragma once

#include <absl/functional/function_ref.h>
#include <absl/status/status.h>

#include <filesystem>
#include <string>
#include <vector>

namespace fleetlio {

struct ServerOptions {
  // HOST:PORT, where port 0 means any that is free, or unix:PATH.
  std::string listen = "127.0.0.1:50051";
  int threads = 1;
  int max_tracks = 256;
  int max_watchers = 256;
  // sqlite:PATH, or empty for a store that vanishes with the server.
  std::string store;
  // For the tiles of each map version in use.
  size_t map_memory_mib = 256;
  std::vector<std::filesystem::path> plugin_dirs;
};

// Serves for as long as `while_serving` runs, which is given the address that was bound, and then shuts down.
absl::Status Serve(const ServerOptions& options, absl::FunctionRef<void(const std::string& address)> while_serving);

}  // namespace fleetlio
