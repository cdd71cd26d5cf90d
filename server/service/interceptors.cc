#include "server/service/interceptors.h"

#include <absl/strings/str_replace.h>
#include <google/protobuf/descriptor.h>
#include <grpcpp/server_context.h>

namespace fleetlio {
namespace {

using grpc::experimental::InterceptionHookPoints;
using grpc::experimental::Interceptor;
using grpc::experimental::InterceptorBatchMethods;

constexpr int kMostReflections = 16;

class CallCounter final : public Interceptor {
 public:
  CallCounter(Metrics& metrics, std::string_view method) : metrics_(metrics), method_(method) {}

  void Intercept(InterceptorBatchMethods* batch) override {
    if (batch->QueryInterceptionHookPoint(InterceptionHookPoints::PRE_SEND_STATUS)) {
      metrics_.CountCall(method_, static_cast<absl::StatusCode>(batch->GetSendStatus().error_code()));
    }
    batch->Proceed();
  }

 private:
  Metrics& metrics_;
  const std::string_view method_;
};

// A call of reflection needs no token and holds a thread, so strangers could otherwise take them all.
class ReflectionLimit final : public Interceptor {
 public:
  ReflectionLimit(std::atomic<int>& open, grpc::ServerContextBase& context)
      : open_(open), context_(context), is_excess_(++open > kMostReflections) {}
  ~ReflectionLimit() override { --open_; }

  void Intercept(InterceptorBatchMethods* batch) override {
    if (is_excess_ && batch->QueryInterceptionHookPoint(InterceptionHookPoints::POST_RECV_INITIAL_METADATA)) {
      context_.TryCancel();
    }
    batch->Proceed();
  }

 private:
  std::atomic<int>& open_;
  grpc::ServerContextBase& context_;
  const bool is_excess_;
};

}  // namespace

Interceptor* Interceptors::CreateServerInterceptor(grpc::experimental::ServerRpcInfo* call) {
  const std::string path = call->method() != nullptr ? call->method() : "";
  if (path.starts_with("/grpc.reflection.")) return new ReflectionLimit(reflections_, *call->server_context());
  if (!path.starts_with("/fleetlio.")) return nullptr;
  // The path is the client's text, so the label comes from the descriptor.
  const auto* method = google::protobuf::DescriptorPool::generated_pool()->FindMethodByName(
      absl::StrReplaceAll(path.substr(1), {{"/", "."}}));
  return method == nullptr || method->name() == "Track" ? nullptr : new CallCounter(metrics_, method->name());
}

}  // namespace fleetlio
