#pragma once

#include <absl/status/status.h>

#include <string>

#include "server/service/insight/metrics.h"
#include "server/service/insight/readiness.h"

struct mg_connection;
struct mg_context;

namespace fleetlio {

// Serves /metrics, /readyz and /healthz over plain HTTP, from threads of its own.
class Monitor {
 public:
  Monitor(const Metrics& metrics, const Readiness& readiness) : metrics_(metrics), readiness_(readiness) {}
  Monitor(const Monitor&) = delete;
  Monitor& operator=(const Monitor&) = delete;
  ~Monitor();

  // Listens on HOST:PORT, and returns whether it could.
  bool Start(const std::string& address);
  // The one that was bound.
  int port() const;

 private:
  int Answer(mg_connection* connection) const;

  const Metrics& metrics_;
  const Readiness& readiness_;
  mg_context* context_ = nullptr;
};

// Asks a monitor whether its server is ready.
absl::Status ProbeReadiness(const std::string& host, int port);

}  // namespace fleetlio
