#pragma once

#include <absl/functional/function_ref.h>
#include <fmt/core.h>
#include <grpcpp/support/status.h>
#include <grpcpp/support/sync_stream.h>

#include <atomic>

#include "server/service/insight/log.h"
#include "server/service/insight/wire_text.h"
#include "server/store/status_error.h"

// For the services that wait on the store or on a reader. Each of their calls has a thread to itself, which is neither
// one that moves tracks' bytes nor one of the scheduler's.
namespace fleetlio {

inline grpc::Status Answer(absl::FunctionRef<void()> work) {
  const absl::Status status = StatusOf(work);
  if (absl::IsInternal(status) || absl::IsDataLoss(status)) Log(LogLevel::kWarning, WireText(status));
  return {static_cast<grpc::StatusCode>(status.code()), WireText(status)};
}

template <class Response>
void Send(grpc::ServerWriter<Response>& writer, const Response& response) {
  if (!writer.Write(response)) throw StatusError(absl::StatusCode::kCancelled, "The client has gone.");
}

// Bounds the threads and the memory that one kind of call can take.
class CallLimit {
 public:
  CallLimit(int most, const char* kind) : most_(most), kind_(kind) {}

  grpc::Status Answer(absl::FunctionRef<void()> work) {
    const grpc::Status status =
        ++calls_ <= most_
            ? fleetlio::Answer(work)
            : grpc::Status(grpc::RESOURCE_EXHAUSTED,
                           fmt::format("The server already has {} {}, which is its limit.", most_, kind_));
    --calls_;
    return status;
  }

 private:
  const int most_;
  const char* const kind_;
  std::atomic<int> calls_ = 0;
};

}  // namespace fleetlio
