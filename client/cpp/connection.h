#pragma once

#include <absl/status/status.h>
#include <grpcpp/support/status.h>

#include <memory>

#include "client/cpp/client.h"
#include "fleetlio/v1/tracking.grpc.pb.h"

namespace fleetlio::client {

// What the library's classes share. Private to the library, since it brings in gRPC.
struct Connection {
  ConnectOptions options;
  std::unique_ptr<v1::TrackingService::Stub> tracking;
};

inline absl::Status ToStatus(const grpc::Status& status) {
  return {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
}

}  // namespace fleetlio::client
