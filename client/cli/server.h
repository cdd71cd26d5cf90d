#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <thread>

#include "client/cli/commands.h"
#include "client/cli/interruption.h"
#include "client/cli/outputs/summary.h"
#include "client/cpp/client.h"
#include "client/cpp/local_server.h"

namespace fleetlio::cli {

// What a command needs of the user's own store, which serves where the flags name neither a server nor a store.
enum class StoreUse { kNone, kRead, kWrite };

// From the flags for TLS and the token. Throws a Refusal if the token cannot be read.
client::ConnectOptions ConnectOptionsOf(const ServerArguments& arguments);

inline std::chrono::milliseconds Seconds(double seconds) {
  return std::chrono::ceil<std::chrono::milliseconds>(std::chrono::duration<double>(seconds));
}

// Repeats a call that is safe to repeat while the server is unavailable, until `patience` or the user's runs out.
template <typename Call>
auto Persist(std::chrono::milliseconds patience, Call call) {
  auto result = call();
  const auto deadline = std::chrono::steady_clock::now() + patience;
  while (absl::IsUnavailable(result.status()) && std::chrono::steady_clock::now() < deadline && !Hurried()) {
    std::this_thread::sleep_for(std::chrono::milliseconds(250));
    result = call();
  }
  return result;
}

// The server that the flags name, or else one that lives as long as this object. Throws if it cannot be reached.
class Server {
 public:
  Server(const ServerArguments& arguments, Console& console, StoreUse use = StoreUse::kNone);

  const client::Client& client() const { return client_; }
  const v1::GetCapabilitiesResponse& capabilities() const { return capabilities_; }

  // Nothing for a server that is not ours.
  std::optional<pid_t> pid() const { return local_ ? std::optional(local_->pid()) : std::nullopt; }
  // Of the whole process since it started. Nothing for a server that is not ours, or has died.
  std::optional<ProcessUsage> Usage() const;
  // Stops a server of our own, and tells if it had crashed.
  absl::Status Stop() { return local_ ? local_->Stop() : absl::OkStatus(); }

 private:
  std::unique_ptr<client::LocalServer> local_;
  client::Client client_;
  v1::GetCapabilitiesResponse capabilities_;
};

std::optional<ProcessUsage> UsageOfProcess(pid_t pid);

}  // namespace fleetlio::cli
