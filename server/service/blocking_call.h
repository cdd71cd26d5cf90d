#pragma once

#include <absl/cleanup/cleanup.h>
#include <absl/functional/function_ref.h>
#include <fmt/core.h>
#include <grpcpp/support/status.h>
#include <grpcpp/support/sync_stream.h>

#include <mutex>
#include <set>
#include <string>
#include <utility>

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

template <class Response>
void Send(const Caller& caller, grpc::ServerWriter<Response>& writer, const Response& response) {
  ThrowIfFailed(caller.CheckToken());
  if (!writer.Write(response)) throw StatusError(absl::StatusCode::kCancelled, "The client has gone.");
}

// Lets in the callers who may make one kind of call, and no more of them than its threads and memory allow.
class CallGate {
 public:
  struct Limit {
    int most = 0;  // 0 for no limit
    const char* kind = "";

    // Throws if there is no room beside `calls`.
    void Check(size_t calls, const char* whose) const {
      if (most == 0 || std::cmp_less(calls, most)) return;
      throw StatusError(absl::StatusCode::kResourceExhausted,
                        fmt::format("The {} already has {} {}, which is its limit.", whose, most, kind));
    }
  };

  CallGate(const Access& access, Limit in_all) : CallGate(access, in_all, Limit()) {}
  CallGate(const Access& access, Limit in_all, Limit for_a_tenant)
      : access_(access), in_all_(in_all), for_a_tenant_(for_a_tenant) {}

  grpc::Status Answer(const grpc::ServerContext& context, Action action, absl::FunctionRef<void(const Caller&)> work) {
    return fleetlio::Answer([&] {
      const Caller caller = access_.Admit(context, action);
      const auto place = Enter(caller.tenant);
      const absl::Cleanup leave = [&] {
        const std::scoped_lock lock(mutex_);
        tenants_.erase(place);
      };
      work(caller);
    });
  }

 private:
  using Tenants = std::multiset<std::string>;

  Tenants::iterator Enter(const std::string& tenant) {
    const std::scoped_lock lock(mutex_);
    for_a_tenant_.Check(tenants_.count(tenant), "tenant");
    in_all_.Check(tenants_.size(), "server");
    return tenants_.insert(tenant);
  }

  const Access& access_;
  const Limit in_all_;
  const Limit for_a_tenant_;

  std::mutex mutex_;
  Tenants tenants_;  // of the calls inside
};

}  // namespace fleetlio
