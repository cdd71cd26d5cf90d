#pragma once

#include <absl/status/status.h>
#include <grpcpp/support/status.h>

#include <chrono>
#include <memory>

#include "client/cpp/client.h"
#include "fleetlio/v1/tracking.grpc.pb.h"

namespace fleetlio::client {

// What the library's classes share. Private to the library, since it brings in gRPC.
struct Connection {
  ConnectOptions options;
  std::unique_ptr<v1::TrackingService::Stub> tracking;
  std::shared_ptr<grpc::Channel> channel;

  // Makes one short call that waits for the server's store.
  template <class Stub, class Request, class Response>
  grpc::Status AskStore(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*),
                        const Request& request, Response& response) const {
    grpc::ClientContext context;
    context.set_deadline(std::chrono::system_clock::now() + options.store_timeout);
    Stub stub(channel);
    return (stub.*method)(&context, request, &response);
  }
};

inline absl::Status ToStatus(const grpc::Status& status) {
  return {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
}

template <class T>
absl::StatusOr<T> ToResult(const grpc::Status& status, T value) {
  if (!status.ok()) return ToStatus(status);
  return value;
}

}  // namespace fleetlio::client
