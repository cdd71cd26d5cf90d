#pragma once

#include <absl/status/statusor.h>
#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <chrono>
#include <memory>
#include <string>

#include "client/cpp/connect_options.h"

namespace fleetlio::client {

// Even `milliseconds::max()` does not overflow.
inline std::chrono::system_clock::time_point DeadlineAfter(std::chrono::milliseconds timeout) {
  return std::chrono::system_clock::now() + std::min<std::chrono::milliseconds>(timeout, std::chrono::years(10));
}

// How to reach one server. Private to the library, since it brings in gRPC.
class Connection {
 public:
  static absl::StatusOr<std::shared_ptr<const Connection>> Open(const std::string& address,
                                                                const ConnectOptions& options);

  // Shared by the calls that send little. It notices a dead link within 20 s, and reconnects by itself.
  const std::shared_ptr<grpc::Channel>& channel() const { return channel_; }
  // A new connection for one call that sends much. A ping would wait behind the data, so its keepalive is patient.
  std::shared_ptr<grpc::Channel> OpenUploadChannel() const;

  // For one call, with the token.
  std::unique_ptr<grpc::ClientContext> NewContext() const;

  // Makes one short call.
  template <class Stub, class Request, class Response>
  grpc::Status Ask(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*),
                   const Request& request, Response& response, std::chrono::milliseconds timeout) const {
    const auto context = NewContext();
    context->set_deadline(DeadlineAfter(timeout));
    Stub stub(channel_);
    return (stub.*method)(context.get(), request, &response);
  }

  // The same for one that waits for the server's store.
  template <class Method, class Request, class Response>
  grpc::Status AskStore(Method method, const Request& request, Response& response) const {
    return Ask(method, request, response, options_.store_timeout);
  }

  const ConnectOptions& options() const { return options_; }

 private:
  Connection(std::string address, ConnectOptions options, std::shared_ptr<grpc::ChannelCredentials> credentials);

  std::string address_;
  ConnectOptions options_;
  std::shared_ptr<grpc::ChannelCredentials> credentials_;
  std::shared_ptr<grpc::Channel> channel_;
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
