#pragma once

#include <grpcpp/support/server_interceptor.h>

#include <atomic>

#include "server/service/insight/metrics.h"

namespace fleetlio {

// Counts the API's calls by method and status, and bounds the calls of reflection.
class Interceptors final : public grpc::experimental::ServerInterceptorFactoryInterface {
 public:
  explicit Interceptors(Metrics& metrics) : metrics_(metrics) {}

  grpc::experimental::Interceptor* CreateServerInterceptor(grpc::experimental::ServerRpcInfo* call) override;

 private:
  Metrics& metrics_;
  std::atomic<int> reflections_ = 0;
};

}  // namespace fleetlio
