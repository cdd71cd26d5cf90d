// A server opens every plugin when it starts, and opening OpenVDB's library takes about 30 MB and tens of milliseconds.
// So this library stands in for openvdb/openvdb_map.so, and opens that when a map is first wanted.
#include <dlfcn.h>

#include <cstdio>
#include <exception>
#include <filesystem>

#include "plugins/api/map_plugin.h"
#include "plugins/openvdb/identity.h"

namespace fleetlio::plugin {
namespace {

const FleetlioMapPlugin* Open() {
  Dl_info self;
  if (dladdr(reinterpret_cast<void*>(&Open), &self) == 0) return nullptr;
  const auto path = std::filesystem::canonical(self.dli_fname).parent_path() / "openvdb" / "openvdb_map.so";
  void* const library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  void* const entry = library ? dlsym(library, "fleetlio_map_plugin") : nullptr;
  if (!entry) {
    std::fprintf(stderr, "The openvdb map plugin cannot start: %s\n", dlerror());
    return nullptr;
  }
  return reinterpret_cast<decltype(&fleetlio_map_plugin)>(entry)(FLEETLIO_MAP_ABI_MAJOR, FLEETLIO_MAP_ABI_MINOR);
}

// Null if it cannot be opened.
const FleetlioMapPlugin* Plugin() noexcept {
  try {
    static const FleetlioMapPlugin* const plugin = Open();
    return plugin;
  } catch (const std::exception&) {
    return nullptr;
  }
}

template <auto Function, class... Arguments>
FleetlioMapStatus Forward(Arguments... arguments) {
  const FleetlioMapPlugin* const plugin = Plugin();
  return plugin ? (plugin->*Function)(arguments...) : FLEETLIO_MAP_INTERNAL;
}

void Destroy(FleetlioMap* map) {
  if (map) Plugin()->destroy(map);
}

constexpr FleetlioMapPlugin kTable{
    .abi_major = FLEETLIO_MAP_ABI_MAJOR,
    .abi_minor = FLEETLIO_MAP_ABI_MINOR,
    .name = kOpenVdbName,
    .description = kOpenVdbDescription,
    .create = Forward<&FleetlioMapPlugin::create>,
    .destroy = Destroy,
    .insert = Forward<&FleetlioMapPlugin::insert>,
    .evict = Forward<&FleetlioMapPlugin::evict>,
    .find_neighbors = Forward<&FleetlioMapPlugin::find_neighbors>,
    .find_surfaces = Forward<&FleetlioMapPlugin::find_surfaces>,
    .export_points = Forward<&FleetlioMapPlugin::export_points>,
    .statistics = Forward<&FleetlioMapPlugin::statistics>,
    .save = Forward<&FleetlioMapPlugin::save>,
    .load = Forward<&FleetlioMapPlugin::load>,
};

}  // namespace
}  // namespace fleetlio::plugin

const FleetlioMapPlugin* fleetlio_map_plugin(uint32_t /*server_abi_major*/, uint32_t /*server_abi_minor*/) {
  return &fleetlio::plugin::kTable;
}
