#pragma once

#include <absl/status/status.h>

#include <memory>
#include <optional>
#include <string>
#include <thread>

#include "server/service/insight/metrics.h"
#include "server/service/insight/readiness.h"

namespace httplib {
class Server;
struct Request;
struct Response;
}  // namespace httplib

namespace fleetlio {

// Serves /metrics, /readyz and /healthz over plain HTTP, from threads of its own.
class Monitor {
 public:
  Monitor(const Metrics& metrics, const Readiness& readiness);
  Monitor(const Monitor&) = delete;
  Monitor& operator=(const Monitor&) = delete;
  ~Monitor();

  // Port 0 means any that is free. Returns the one that was bound, if any could be.
  std::optional<int> Start(const std::string& host, int port);

 private:
  void Answer(const httplib::Request& request, httplib::Response& response) const;

  const Metrics& metrics_;
  const Readiness& readiness_;
  std::unique_ptr<httplib::Server> http_;
  std::jthread listener_;
};

// Asks a monitor whether its server is ready.
absl::Status ProbeReadiness(const std::string& host, int port);

}  // namespace fleetlio
