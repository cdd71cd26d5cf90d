#include "server/service/listener.h"

#include <absl/synchronization/mutex.h>
#include <google/protobuf/stubs/logging.h>
#include <grpc/grpc.h>
#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <chrono>

#include "server/service/interceptors.h"
#include "server/service/listen_address.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

// The empty name is the server as a whole.
constexpr const char* kServicesWithReadiness[] = {"", "fleetlio.v1.TrackingService", "fleetlio.v1.MapService",
                                                  "fleetlio.v1.FleetService"};
// Room for the calls that are neither tracks nor watches. Their own limits are lower, and refuse in clearer words.
constexpr int kOtherCalls = 768;

void ForwardLibraryLogs() {
  gpr_set_log_function([](gpr_log_func_args* entry) {
    Log(entry->severity == GPR_LOG_SEVERITY_ERROR ? LogLevel::kWarning : LogLevel::kInfo, entry->message);
  });
  // Protobuf complains of each malformed request, which its sender hears about anyway.
  google::protobuf::SetLogHandler([](google::protobuf::LogLevel level, const char*, int, const std::string& message) {
    Log(level == google::protobuf::LOGLEVEL_FATAL ? LogLevel::kError : LogLevel::kDebug, message);
  });
}

void StartGrpc() {
  ForwardLibraryLogs();
  // Debian builds Abseil for debugging, so that each of gRPC's locks would update a graph of all the others.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  // Never undone: gRPC's last clean-up waits up to 10 s for a poller that it starts whenever a socket was full.
  grpc_init();
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
}

void ConfigureTransport(grpc::ServerBuilder& builder) {
  // Otherwise a second server on the same port would silently take half the robots.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_WRITE_BUFFER_SIZE, 256 << 10);
  // Probing would take a busy track for a long link, and widen its window to tens of megabytes of waiting clouds.
  // Without it, only large frames and reads keep the cost of a cloud down.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, 4 << 20);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_FRAME_SIZE, 4 << 20);
  builder.AddChannelArgument(GRPC_ARG_TCP_MIN_READ_CHUNK_SIZE, 1 << 20);
  builder.AddChannelArgument(GRPC_ARG_TCP_READ_CHUNK_SIZE, 1 << 20);
}

void ConfigureKeepalive(grpc::ServerBuilder& builder, const ServerOptions& options) {
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 250);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 10);
  // The kernel tells of a local peer's death, and one that is only suspended should keep its calls.
  if (SocketPath(options.listen)) return;
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 10'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 10'000);
}

// All this applies before any token has been seen.
void BoundPeers(grpc::ServerBuilder& builder, const ServerOptions& options) {
  builder.SetMaxReceiveMessageSize(static_cast<int>(BytesOfMib(options.max_message_mib)));
  // gRPC would inflate a compressed request whole, whatever its size then.
  for (const grpc_compression_algorithm algorithm : {GRPC_COMPRESS_DEFLATE, GRPC_COMPRESS_GZIP}) {
    builder.SetCompressionAlgorithmSupportStatus(algorithm, false);
  }
  builder.AddChannelArgument(GRPC_ARG_MAX_METADATA_SIZE, 16 << 10);
  builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS, 10'000);
  builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_IDLE_MS, 300'000);
  // A proxy may put every call on one connection, where one too many would wait in silence instead of being refused.
  builder.AddChannelArgument(GRPC_ARG_MAX_CONCURRENT_STREAMS,
                             options.tracks.max_tracks + options.max_watchers + kOtherCalls);
  const int buffers_mib = 8 * options.tracks.max_tracks + 2 * options.max_watchers + 4 * options.max_message_mib + 256;
  builder.SetResourceQuota(
      grpc::ResourceQuota().Resize(BytesOfMib(buffers_mib)).SetMaxThreads(options.max_watchers + kOtherCalls));
}

}  // namespace

Listener::Listener(const ServerOptions& options, std::initializer_list<grpc::Service*> services, Metrics& metrics,
                   Readiness& readiness)
    : readiness_(readiness) {
  StartGrpc();
  grpc::ServerBuilder builder;
  ConfigureTransport(builder);
  ConfigureKeepalive(builder, options);
  BoundPeers(builder, options);
  std::vector<std::unique_ptr<grpc::experimental::ServerInterceptorFactoryInterface>> interceptors;
  interceptors.push_back(std::make_unique<Interceptors>(metrics));
  builder.experimental().SetInterceptorCreators(std::move(interceptors));
  for (grpc::Service* service : services) builder.RegisterService(service);
  int port = 0;
  builder.AddListeningPort(options.listen, MakeCredentials(options.tls), &port);
  server_ = builder.BuildAndStart();
  if (server_ == nullptr) throw CannotListen(options.listen);
  address_ = BoundAddress(options.listen, port);

  grpc::HealthCheckServiceInterface* health = server_->GetHealthCheckService();
  health->SetServingStatus("liveness", true);
  readiness.Open([health](bool is_ready) {
    for (const char* name : kServicesWithReadiness) health->SetServingStatus(name, is_ready);
  });
}

Listener::~Listener() {
  readiness_.Drain();
  // Without a deadline, gRPC would wait for every idle connection to answer its farewell.
  server_->Shutdown(std::chrono::system_clock::now());
}

}  // namespace fleetlio
