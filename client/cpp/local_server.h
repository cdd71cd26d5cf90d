#pragma once

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <sys/types.h>

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

namespace fleetlio::client {

struct LocalServerOptions {
  // Threads that work on tracks. 0 means one for each core.
  int threads = 0;
  // Searched for map plugins, as well as the installation's own directory.
  std::vector<std::filesystem::path> plugin_dirs;
  // The server's program. Empty means `fleetlio-server` beside the running program, or else on the PATH.
  std::filesystem::path program;
  // The least level of the log lines that reach this program's standard error: debug, info, warning, error or off.
  std::string log_level = "warning";
  // Where maps and trajectories are kept: sqlite:PATH or postgresql://... Empty means only until the server stops.
  std::string store;
  // Further arguments for the server.
  std::vector<std::string> arguments;
};

// A server as a child process, on a Unix socket that only this user can reach. It ends when this object does, or this
// process, however that ends. It does not get the terminal's Ctrl-C, so a track can still be finished after one.
class LocalServer {
 public:
  // Returns once the server accepts connections. Fails with INVALID_ARGUMENT if it refuses the options.
  static absl::StatusOr<std::unique_ptr<LocalServer>> Start(const LocalServerOptions& options = {});

  LocalServer(const LocalServer&) = delete;
  LocalServer& operator=(const LocalServer&) = delete;
  ~LocalServer();

  // For `Client::Connect`.
  const std::string& address() const { return address_; }
  pid_t pid() const { return pid_; }

  // Shuts the server down and waits for it. Fails if it did not exit cleanly, as when it had crashed before.
  absl::Status Stop();

 private:
  LocalServer() = default;

  std::filesystem::path socket_dir_;
  std::string address_;
  pid_t pid_ = -1;
  int lifeline_ = -1;
  absl::Status exit_status_;
};

}  // namespace fleetlio::client
