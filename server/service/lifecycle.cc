#include "server/service/lifecycle.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "server/service/access/access.h"
#include "server/service/insight/wire_text.h"
#include "server/service/listen_address.h"
#include "server/service/settings/checks.h"

namespace fleetlio {
namespace {

using std::chrono::milliseconds;
using std::chrono::steady_clock;

constexpr milliseconds kFirstRetry{100};
constexpr milliseconds kLongestRetry{5000};
constexpr milliseconds kReloadInterval{1000};
constexpr unsigned kLongestCleanUpS = 15;

milliseconds Milliseconds(double seconds) {
  return std::chrono::ceil<milliseconds>(std::chrono::duration<double>(seconds));
}

}  // namespace

Lifecycle::Lifecycle(const ServerOptions& options, const Signals& signals, Metrics& metrics, Readiness& readiness)
    : options_(options), signals_(signals), metrics_(metrics), readiness_(readiness), monitor_(metrics, readiness) {
  metrics.Set(Gauge::kMaxTracks, options.tracks.max_tracks);
  const std::optional<HostAndPort> wanted = SplitAddress(options.metrics_listen);
  if (!wanted) return;
  const std::optional<int> port = monitor_.Start(wanted->host, wanted->port);
  if (!port) throw CannotListen(options.metrics_listen);
  monitor_address_ = BoundAddress(options.metrics_listen, *port);
  Log(LogLevel::kInfo, "Serving metrics.", {{"address", monitor_address_}});
}

bool Lifecycle::AwaitStore(absl::FunctionRef<void()> open) const {
  if (options_.store.empty())
    Log(LogLevel::kInfo, "Without --store, maps and tracks last only until the server stops.");
  for (milliseconds pause = kFirstRetry;; pause = std::min(2 * pause, kLongestRetry)) {
    const absl::Status status = StatusOf(open);
    // A program that waits for its private server should hear of the failure instead.
    if (!absl::IsUnavailable(status) || signals_.is_child()) {
      ThrowIfFailed(status);
      metrics_.Set(Gauge::kStoreUp, 1);
      return true;
    }
    Log(LogLevel::kWarning, "Waiting for the store. " + WireText(status));
    if (signals_.WaitForStop(pause)) return false;
  }
}

void Lifecycle::ServeUntilStopped(const std::string& address, Access& access) const {
  Announce(address);
  ServeUntil(steady_clock::time_point::max(), access);
  Log(LogLevel::kInfo, "Shutting down.");
  readiness_.Drain();
  // A plugin that hangs must not keep the process alive.
  alarm(static_cast<unsigned>(options_.drain_delay_s + options_.drain_timeout_s) + kLongestCleanUpS);
  ServeUntil(steady_clock::now() + Milliseconds(options_.drain_delay_s), access);
}

milliseconds Lifecycle::drain_timeout() const { return Milliseconds(options_.drain_timeout_s); }

void Lifecycle::Announce(const std::string& address) const {
  if (IsExposed(options_)) {
    Log(LogLevel::kWarning, "Listening beyond loopback with --insecure: only the network protects this server.");
  }
  Log(LogLevel::kInfo, "Serving.",
      {{"address", address}, {"version", FLEETLIO_VERSION}, {"threads", std::to_string(options_.threads)}});
  std::printf("Listening on %s\n", address.c_str());
  if (!monitor_address_.empty()) std::printf("Metrics on %s\n", monitor_address_.c_str());
  std::fflush(stdout);
}

void Lifecycle::ServeUntil(steady_clock::time_point deadline, Access& access) const {
  for (auto now = steady_clock::now(); now < deadline; now = steady_clock::now()) {
    if (signals_.WaitForStop(std::min(kReloadInterval, std::chrono::ceil<milliseconds>(deadline - now)))) return;
    metrics_.Set(Gauge::kTokenFileBroken, access.Reload() ? 0 : 1);
  }
}

}  // namespace fleetlio
