#include "server/service/server.h"

#include <absl/synchronization/mutex.h>
#include <fmt/core.h>
#include <grpc/grpc.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <chrono>

#include "proto/cpp/limits.h"
#include "server/map/plugin_registry.h"
#include "server/service/capabilities.h"
#include "server/service/fleet_service.h"
#include "server/service/insight/log.h"
#include "server/service/listen_address.h"
#include "server/service/map_service.h"
#include "server/service/scheduler.h"
#include "server/service/tracking_service.h"
#include "server/store/map_library.h"

namespace fleetlio {
namespace {

// For clients to read their last outputs. Calls that are still open afterwards are cancelled.
constexpr std::chrono::seconds kDrainTime{2};

void ConfigureTransport(grpc::ServerBuilder& builder) {
  // Debian builds Abseil for debugging, so that each of gRPC's locks would update a graph of all the others.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  builder.SetMaxReceiveMessageSize(codec::kMaxMessageBytes);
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

}  // namespace

absl::Status Serve(const ServerOptions& options, absl::FunctionRef<void(const std::string& address)> while_serving) {
  if (absl::Status status = CheckListenAddress(options.listen); !status.ok()) return status;
  const PluginRegistry plugins(options.plugin_dirs);
  for (const std::string& refusal : plugins.refusals()) Log(LogLevel::kWarning, "Refused a map plugin: " + refusal);
  std::unique_ptr<Store> store;
  if (absl::Status status = StatusOf([&] { store = OpenStore(options.store); }); !status.ok()) return status;
  if (options.store.empty()) Log(LogLevel::kInfo, "Without --store, maps and tracks last only until the server stops.");
  Background background([](const absl::Status& failure) {
    Log(LogLevel::kWarning, "Tracking goes on, but the store could not be written. " + WireText(failure));
  });
  background.Post([&] { store->CollectGarbage(); });  // What a killed server left of a save.
  MapLibrary library(*store, background, options.map_memory_mib << 20);
  TrackArchive archive(*store, background);
  Fleet fleet(archive, options.max_tracks);

  Scheduler scheduler(options.threads);
  TrackingService tracking(scheduler, {plugins, library, fleet},
                           DescribeCapabilities(plugins, options.max_tracks, options.max_watchers));
  MapService maps(*store, fleet);
  FleetService observers(fleet, options.max_watchers);

  // Never undone: gRPC's last clean-up waits up to 10 s for a poller that it starts whenever a socket was full.
  grpc_init();
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  grpc::ServerBuilder builder;
  ConfigureTransport(builder);
  int port = 0;
  builder.AddListeningPort(options.listen, grpc::InsecureServerCredentials(), &port);
  builder.RegisterService(&tracking).RegisterService(&maps).RegisterService(&observers);
  const std::unique_ptr<grpc::Server> server = builder.BuildAndStart();
  if (server == nullptr) {
    return absl::UnavailableError(
        fmt::format("Cannot listen on {}: it is in use, or is not an address of this machine.", options.listen));
  }
  for (const char* name : {v1::TrackingService::service_full_name(), v1::MapService::service_full_name(),
                           v1::FleetService::service_full_name()}) {
    server->GetHealthCheckService()->SetServingStatus(name, true);
  }
  if (!IsLoopback(options.listen)) {
    Log(LogLevel::kWarning, "Listening beyond loopback: anyone who can reach this address can use the server.");
  }
  Log(LogLevel::kInfo,
      fmt::format("Serving with {} threads and {} map plugins.", options.threads, plugins.plugins().size()));

  while_serving(BoundAddress(options.listen, port));

  Log(LogLevel::kInfo, "Shutting down.");
  server->GetHealthCheckService()->Shutdown();
  tracking.Drain(kDrainTime);
  // Without a deadline, gRPC would wait for every idle connection to answer its farewell.
  server->Shutdown(std::chrono::system_clock::now());
  return absl::OkStatus();
}

}  // namespace fleetlio
