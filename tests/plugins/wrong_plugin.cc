// The plugin at $SOUND_PLUGIN, with the one fault or oddity that $FAULT names.
#include <dlfcn.h>

#include <cstdlib>
#include <string_view>
#include <thread>

#include "plugins/api/map_plugin.h"

namespace {

const FleetlioMapPlugin* sound = nullptr;

FleetlioMapStatus WiderSpacing(const FleetlioMapConfig* config, FleetlioMap** map) {
  FleetlioMapConfig changed = *config;
  if (changed.min_spacing_m > 0) changed.min_spacing_m += 1e-6;
  return sound->create(&changed, map);
}

FleetlioMapStatus OriginInFloats(FleetlioMap* map, const FleetlioPoints* points, uint8_t* kept) {
  FleetlioPoints changed = *points;
  changed.origin[0] = static_cast<float>(changed.origin[0]);
  return sound->insert(map, &changed, kept);
}

FleetlioMapStatus ShortRadius(const FleetlioMap* map, const FleetlioPoints* queries, uint32_t k, float radius_m,
                              const FleetlioNeighbors* out) {
  return sound->find_neighbors(map, queries, k, radius_m * 0.97F, out);
}

// As if threads shared a buffer.
FleetlioMapStatus OneThreadOnly(const FleetlioMap* map, const FleetlioPoints* queries, uint32_t k, float radius_m,
                                const FleetlioNeighbors* out) {
  static const std::thread::id owner = std::this_thread::get_id();
  return sound->find_neighbors(map, queries, k, std::this_thread::get_id() == owner ? radius_m : 0, out);
}

// As if maps shared a buffer.
FleetlioMapStatus OneMapAtATime(FleetlioMap* map, const FleetlioPoints* points, uint8_t* kept) {
  static const std::thread::id owner = std::this_thread::get_id();
  FleetlioPoints changed = *points;
  if (std::this_thread::get_id() != owner) changed.x = changed.y;
  return sound->insert(map, &changed, kept);
}

FleetlioMapStatus TiltedNormals(const FleetlioMap* map, const FleetlioPoints* queries,
                                const FleetlioSurfaceQuery* query, const FleetlioSurfaces* out) {
  const FleetlioMapStatus status = sound->find_surfaces(map, queries, query, out);
  for (size_t i = 0; out->normal[0] && i < queries->count; ++i) {
    const float x = out->normal[0][i];
    const float z = out->normal[2][i];
    out->normal[0][i] = 0.99995F * x + 0.01F * z;
    out->normal[2][i] = 0.99995F * z - 0.01F * x;
  }
  return status;
}

FleetlioMapStatus NoFaces(const FleetlioMap* map, const FleetlioPoints* queries, const FleetlioSurfaceQuery* query,
                          const FleetlioSurfaces* out) {
  const FleetlioSurfaceQuery changed{query->min_count, 0};
  return sound->find_surfaces(map, queries, &changed, out);
}

FleetlioMapStatus OneCellTooFew(FleetlioMap* map, const FleetlioEviction* eviction, FleetlioBoxSink sink,
                                void* context) {
  FleetlioEviction changed = *eviction;
  changed.max_cells -= changed.max_cells > 0;
  return sound->evict(map, &changed, sink, context);
}

FleetlioMapStatus EmptyIfDamaged(const void* bytes, size_t size, FleetlioMap** map) {
  const FleetlioMapConfig config{1, 0, 1, 1};
  return sound->load(bytes, size, map) == FLEETLIO_MAP_OK ? FLEETLIO_MAP_OK : sound->create(&config, map);
}

// As built with a later minor version's header, whose table has a function that this server must not know of.
const FleetlioMapPlugin* OfNextMinorVersion() {
  static struct {
    FleetlioMapPlugin known;
    void (*appended)();
  } table{*sound, std::abort};
  table.known.abi_minor = FLEETLIO_MAP_ABI_MINOR + 1;
  table.known.name = "next-minor";
  return &table.known;
}

}  // namespace

const FleetlioMapPlugin* fleetlio_map_plugin(uint32_t server_abi_major, uint32_t server_abi_minor) {
  void* const entry = dlsym(dlopen(std::getenv("SOUND_PLUGIN"), RTLD_NOW), "fleetlio_map_plugin");
  sound = reinterpret_cast<decltype(&fleetlio_map_plugin)>(entry)(server_abi_major, server_abi_minor);
  static FleetlioMapPlugin plugin = *sound;
  const std::string_view fault = std::getenv("FAULT");
  if (fault == "wider-spacing") plugin.create = WiderSpacing;
  if (fault == "origin-in-floats") plugin.insert = OriginInFloats;
  if (fault == "short-radius") plugin.find_neighbors = ShortRadius;
  if (fault == "one-thread-only") plugin.find_neighbors = OneThreadOnly;
  if (fault == "one-map-at-a-time") plugin.insert = OneMapAtATime;
  if (fault == "tilted-normals") plugin.find_surfaces = TiltedNormals;
  if (fault == "no-faces") plugin.find_surfaces = NoFaces;
  if (fault == "one-cell-too-few") plugin.evict = OneCellTooFew;
  if (fault == "empty-if-damaged") plugin.load = EmptyIfDamaged;
  if (fault == "no-save") plugin.save = nullptr;
  if (fault == "next-abi") plugin.abi_major = FLEETLIO_MAP_ABI_MAJOR + 1;
  if (fault == "next-minor") return OfNextMinorVersion();
  if (fault == "own-minor-only" && server_abi_minor != FLEETLIO_MAP_ABI_MINOR) return nullptr;
  return &plugin;
}
