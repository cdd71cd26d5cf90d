#pragma once

#include <cstddef>
#include <functional>
#include <memory>

#include "server/service/tracks/track_resources.h"

namespace fleetlio {

// All that stands behind the gRPC services, made and taken down in the right order. It outlives every call.
class Backend {
 public:
  struct Options {
    TrackPolicy policy;
    int threads = 1;
    size_t map_memory_bytes = 0;
    // Hears twice a second whether the store can take tracks.
    std::function<void(bool)> on_readiness;
  };

  Backend(Options options, const PluginRegistry& plugins, Store& store, Metrics& metrics);
  ~Backend();

  const TrackResources& resources() const;

 private:
  struct Parts;

  std::unique_ptr<Parts> parts_;
};

}  // namespace fleetlio
