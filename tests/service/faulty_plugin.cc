// A map plugin that accepts a track and then throws at its first use. Built with ABI_MAJOR set, it is of that version.
#include <stdexcept>

#include "plugins/api/map_plugin.h"

namespace {

template <class... Arguments>
FleetlioMapStatus Succeed(Arguments... /*unused*/) {
  return FLEETLIO_MAP_OK;
}

template <class... Arguments>
FleetlioMapStatus Throw(Arguments... /*unused*/) {
  throw std::runtime_error("the disk \xFF caught fire");
}

constexpr FleetlioMapPlugin kPlugin = {.abi_major = ABI_MAJOR,
                                       .name = PLUGIN_NAME,
                                       .description = "Fails, in Latin-1: \xE9",
                                       .create = Succeed,
                                       .destroy = [](FleetlioMap*) {},
                                       .insert = Throw,
                                       .evict = Throw,
                                       .find_neighbors = Throw,
                                       .find_surfaces = Throw,
                                       .export_points = Throw,
                                       .statistics = Throw,
                                       .save = Throw,
                                       .load = Throw};

}  // namespace

const FleetlioMapPlugin* fleetlio_map_plugin(uint32_t /*server_abi_major*/, uint32_t /*server_abi_minor*/) {
  return &kPlugin;
}
