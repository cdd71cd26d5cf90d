#pragma once

#include <initializer_list>
#include <memory>
#include <string>

#include "server/service/insight/metrics.h"
#include "server/service/insight/readiness.h"
#include "server/service/settings/server_options.h"

namespace grpc {
class Server;
class Service;
}  // namespace grpc

namespace fleetlio {

// The gRPC server: its port, TLS, keepalives and bounds, with health and reflection beside the given services.
class Listener {
 public:
  // Throws StatusError if the address cannot be bound.
  Listener(const ServerOptions& options, std::initializer_list<grpc::Service*> services, Metrics& metrics,
           Readiness& readiness);
  // Cancels the calls that are still open.
  ~Listener();

  // With the port that was bound.
  const std::string& address() const { return address_; }

 private:
  Readiness& readiness_;
  std::unique_ptr<grpc::Server> server_;
  std::string address_;
};

}  // namespace fleetlio
