#pragma once

#include <chrono>

#include "server/service/tracks/track_policy.h"

namespace fleetlio {

class Background;
class Fleet;
class MapLibrary;
class Metrics;
class PluginRegistry;
class Relay;
class Replica;
class Store;
class WasteLedger;

using Clock = std::chrono::steady_clock;

inline Clock::duration DurationOf(double seconds) {
  return std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(seconds));
}

inline double SecondsSince(Clock::time_point then) {
  return std::chrono::duration<double>(Clock::now() - then).count();
}

// What all of a server's tracks share.
struct TrackResources {
  const TrackPolicy& policy;
  const PluginRegistry& plugins;
  Metrics& metrics;
  Store& store;
  Background& writers;
  MapLibrary& maps;
  Replica& replica;
  Fleet& fleet;
  Relay& relay;
  WasteLedger& waste;
};

}  // namespace fleetlio
