#pragma once

#include <absl/cleanup/cleanup.h>
#include <absl/functional/function_ref.h>
#include <fmt/core.h>
#include <grpcpp/support/status.h>
#include <grpcpp/support/sync_stream.h>

#include <atomic>

#include "server/service/access/access.h"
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

inline void RefuseIfRevoked(const Caller& caller) {
  if (caller.revoked()) throw StatusError(absl::StatusCode::kUnauthenticated, "The token has been revoked.");
}

template <class Response>
void Send(const Caller& caller, grpc::ServerWriter<Response>& writer, const Response& response) {
  RefuseIfRevoked(caller);
  if (!writer.Write(response)) throw StatusError(absl::StatusCode::kCancelled, "The client has gone.");
}

// Lets in the callers who may make one kind of call, and no more of them than its threads and memory allow.
class CallGate {
 public:
  CallGate(const Access& access, int most, const char* kind) : access_(access), most_(most), kind_(kind) {}

  grpc::Status Answer(const grpc::ServerContext& context, Action action, absl::FunctionRef<void(const Caller&)> work) {
    return fleetlio::Answer([&] {
      const Caller caller = access_.Admit(context, action);
      const absl::Cleanup leave = [this] { --calls_; };
      if (++calls_ > most_) {
        throw StatusError(absl::StatusCode::kResourceExhausted,
                          fmt::format("The server already has {} {}, which is its limit.", most_, kind_));
      }
      work(caller);
    });
  }

  int calls() const { return calls_; }

 private:
  const Access& access_;
  const int most_;
  const char* const kind_;
  std::atomic<int> calls_ = 0;
};

}  // namespace fleetlio
