#include "server/service/server.h"

#include "server/map/plugin_registry.h"
#include "server/service/access/access.h"
#include "server/service/capabilities.h"
#include "server/service/fleet_service.h"
#include "server/service/lifecycle.h"
#include "server/service/listener.h"
#include "server/service/map_service.h"
#include "server/service/tracking_service.h"
#include "server/service/tracks/backend.h"

namespace fleetlio {

void Serve(const ServerOptions& options, const Signals& signals) {
  Access access(options.token_file);
  Metrics metrics;
  Readiness readiness;
  const Lifecycle lifecycle(options, signals, metrics, readiness);
  const PluginRegistry plugins(options.plugin_dirs);
  for (const std::string& refusal : plugins.refusals()) Log(LogLevel::kWarning, "Refused a map plugin: " + refusal);
  std::unique_ptr<Store> store;
  if (!lifecycle.AwaitStore([&] { store = OpenStore(options.store); })) return;

  const Backend backend({options.tracks, options.threads, BytesOfMib(options.map_memory_mib),
                         [&](bool store_is_up) { readiness.Set(store_is_up); }},
                        plugins, *store, metrics);
  TrackingService tracking(access, backend.resources(), options.threads, DescribeCapabilities(plugins, options));
  MapService maps(access, backend.resources());
  FleetService observers(access, backend.resources(), options);

  const Listener listener(options, {&tracking, &maps, &observers}, metrics, readiness);
  lifecycle.ServeUntilStopped(listener.address(), access);
  tracking.Drain(lifecycle.drain_timeout());
}

}  // namespace fleetlio
