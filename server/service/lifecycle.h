#pragma once

#include <absl/functional/function_ref.h>

#include <chrono>
#include <string>

#include "server/service/insight/metrics.h"
#include "server/service/insight/monitor.h"
#include "server/service/insight/readiness.h"
#include "server/service/process.h"
#include "server/service/settings/server_options.h"

namespace fleetlio {

class Access;

// A server's life as its operator sees it: starting, waiting for the store, serving, draining. The HTTP monitor answers
// throughout.
class Lifecycle {
 public:
  // Throws StatusError if the monitor's address cannot be bound.
  Lifecycle(const ServerOptions& options, const Signals& signals, Metrics& metrics, Readiness& readiness);

  // Calls `open` again, with back-off, for as long as it throws UNAVAILABLE. Returns false if asked to stop meanwhile.
  bool AwaitStore(absl::FunctionRef<void()> open) const;

  // Announces the address, and keeps the tokens fresh until asked to stop. Then turns unready, and returns after the
  // drain's delay.
  void ServeUntilStopped(const std::string& address, Access& access) const;

  std::chrono::milliseconds drain_timeout() const;

 private:
  void Announce(const std::string& address) const;
  // Returns early when asked to stop.
  void ServeUntil(std::chrono::steady_clock::time_point deadline, Access& access) const;

  const ServerOptions& options_;
  const Signals& signals_;
  Metrics& metrics_;
  Readiness& readiness_;
  Monitor monitor_;
  std::string monitor_address_;
};

}  // namespace fleetlio
