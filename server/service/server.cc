#include "server/service/server.h"

#include "server/map/plugin_registry.h"
#include "server/service/access/access.h"
#include "server/service/capabilities.h"
#include "server/service/fleet_service.h"
#include "server/service/lifecycle.h"
#include "server/service/listener.h"
#include "server/service/map_service.h"
#include "server/service/scheduler.h"
#include "server/service/tracking_service.h"
#include "server/store/map_library.h"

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

  Background background([](const absl::Status& failure) {
    Log(LogLevel::kWarning, "Tracking goes on, but the store could not be written. " + WireText(failure));
  });
  background.Post([&] { store->CollectGarbage(); });  // What a killed server left of a save.
  MapLibrary library(*store, background, BytesOfMib(options.map_memory_mib));
  TrackArchive archive(*store, background);
  Fleet fleet(archive, options.tracks.max_tracks);
  Scheduler scheduler(options.threads);
  TrackingService tracking(scheduler, {plugins, library, fleet}, DescribeCapabilities(plugins, options));
  MapService maps(*store, fleet);
  FleetService observers(fleet, options.max_watchers);

  const Listener listener(options, {&tracking, &maps, &observers}, metrics, readiness);
  lifecycle.ServeUntilStopped(listener.address(), access);
  tracking.Drain(lifecycle.drain_timeout());
}

}  // namespace fleetlio
