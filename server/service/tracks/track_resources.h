#pragma once

namespace fleetlio {

class Fleet;
class MapLibrary;
class PluginRegistry;

// What all of a server's tracks share.
struct TrackResources {
  const PluginRegistry& plugins;
  MapLibrary& maps;
  Fleet& fleet;
};

}  // namespace fleetlio
