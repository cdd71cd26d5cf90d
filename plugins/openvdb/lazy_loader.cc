// A server opens every plugin when it starts, and opening OpenVDB's library takes about 30 MB and tens of milliseconds.
// So this library stands in for openvdb/openvdb_map.so, and opens that when a map is first wanted.
#include <dlfcn.h>

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <new>
#include <string>
#include <system_error>

#include "plugins/api/map_plugin.h"
#include "plugins/openvdb/identity.h"

namespace fleetlio::plugin {
namespace {

std::atomic<uint32_t> server_minor;

struct Opened {
  const FleetlioMapPlugin* plugin = nullptr;
  std::string why_not;
};

Opened Open() {
  Dl_info self;
  if (dladdr(reinterpret_cast<void*>(&Open), &self) == 0) return {.why_not = "openvdb.so cannot tell where it is"};
  std::error_code error;
  const std::filesystem::path own = std::filesystem::canonical(self.dli_fname, error);
  if (error) return {.why_not = "openvdb.so is no longer where it was: " + error.message()};
  void* const library = dlopen((own.parent_path() / "openvdb" / "openvdb_map.so").c_str(), RTLD_NOW | RTLD_LOCAL);
  void* const entry = library ? dlsym(library, "fleetlio_map_plugin") : nullptr;
  if (!entry) return {.why_not = dlerror()};
  return {reinterpret_cast<decltype(&fleetlio_map_plugin)>(entry)(FLEETLIO_MAP_ABI_MAJOR, server_minor)};
}

const Opened& Library() {
  static const Opened opened = Open();
  return opened;
}

template <auto Function, class... Arguments>
FleetlioMapStatus Forward(Arguments... arguments) {
  try {
    const FleetlioMapPlugin* const plugin = Library().plugin;
    return plugin ? (plugin->*Function)(arguments...) : FLEETLIO_MAP_INTERNAL;
  } catch (const std::bad_alloc&) {
    return FLEETLIO_MAP_OUT_OF_MEMORY;
  }
}

void Destroy(FleetlioMap* map) {
  if (map) Library().plugin->destroy(map);
}

const char* LastError() { return Library().plugin ? Library().plugin->last_error() : Library().why_not.c_str(); }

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
    .last_error = LastError,
};

}  // namespace
}  // namespace fleetlio::plugin

const FleetlioMapPlugin* fleetlio_map_plugin(uint32_t /*server_abi_major*/, uint32_t server_abi_minor) {
  fleetlio::plugin::server_minor = server_abi_minor;
  return &fleetlio::plugin::kTable;
}
