#include "server/service/tracks/backend.h"

#include <algorithm>
#include <utility>

#include "server/service/insight/log.h"
#include "server/service/insight/wire_text.h"
#include "server/service/tracks/relay.h"
#include "server/service/tracks/throttle.h"
#include "server/store/map_library.h"

namespace fleetlio {
namespace {

constexpr int kLeastWriters = 2;
constexpr std::chrono::milliseconds kMeasuringPause{250};

void LogStoreFailure(const absl::Status& failure) {
  Log(LogLevel::kWarning, "The store could not be tidied. " + WireText(failure));
}

}  // namespace

struct Backend::Parts {
  Parts(Options options, const PluginRegistry& plugins, Store& store, Metrics& metrics)
      : policy(options.policy),
        maps(store, chores, options.map_memory_bytes),
        replica(store, chores, policy, metrics, std::move(options.on_readiness)),
        writers(LogStoreFailure, std::max(options.threads, kLeastWriters)),
        fleet(store.tracks(), policy.max_tracks),
        relay(store, replica, fleet),
        measuring(kMeasuringPause, [this, &metrics] { fleet.Measure(metrics); }),
        resources{policy, plugins, metrics, store, writers, maps, replica, fleet, relay, waste} {}

  const TrackPolicy policy;
  Background chores{LogStoreFailure};
  MapLibrary maps;
  Replica replica;
  Background writers;
  Fleet fleet;
  Relay relay;
  WasteLedger waste;
  Ticker measuring;
  const TrackResources resources;
};

Backend::Backend(Options options, const PluginRegistry& plugins, Store& store, Metrics& metrics)
    : parts_(std::make_unique<Parts>(std::move(options), plugins, store, metrics)) {}

Backend::~Backend() = default;

const TrackResources& Backend::resources() const { return parts_->resources; }

}  // namespace fleetlio
