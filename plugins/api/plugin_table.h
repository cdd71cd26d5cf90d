// Makes a plugin of a Map: the C functions, with their arguments checked and exceptions turned into statuses.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <exception>
#include <new>
#include <vector>

#include "plugins/api/error.h"
#include "plugins/api/map.h"
#include "plugins/api/map_format.h"
#include "plugins/api/map_plugin.h"
#include "plugins/api/point_export.h"

// Otherwise GCC would let plugins share these variables, however they were loaded.
#pragma GCC visibility push(hidden)

namespace fleetlio::plugin {
namespace internal {

inline thread_local char last_error[256];

inline const char* LastError() { return last_error; }

inline FleetlioMapStatus Fail(FleetlioMapStatus status, const char* cause = "") {
  std::snprintf(last_error, sizeof(last_error), "%s", cause);
  return status;
}

template <class Call>
FleetlioMapStatus Guard(bool has_arguments, Call call) noexcept {
  if (!has_arguments) return FLEETLIO_MAP_INVALID_ARGUMENT;
  try {
    call();
    return FLEETLIO_MAP_OK;
  } catch (const Error& error) {
    return Fail(error.status());
  } catch (const std::bad_alloc&) {
    return FLEETLIO_MAP_OUT_OF_MEMORY;
  } catch (const std::exception& error) {
    return Fail(FLEETLIO_MAP_INTERNAL, error.what());
  } catch (...) {
    return Fail(FLEETLIO_MAP_INTERNAL);
  }
}

inline FleetlioMap* Wrap(Map* map) { return reinterpret_cast<FleetlioMap*>(map); }
inline Map& Unwrap(FleetlioMap* map) { return *reinterpret_cast<Map*>(map); }
inline const Map& Unwrap(const FleetlioMap* map) { return *reinterpret_cast<const Map*>(map); }

template <class MapType>
FleetlioMapStatus Create(const FleetlioMapConfig* config, FleetlioMap** map) {
  return Guard(config && map, [&] { *map = Wrap(new MapType(Rules(*config))); });
}

inline void Destroy(FleetlioMap* map) { delete reinterpret_cast<Map*>(map); }

inline FleetlioMapStatus Insert(FleetlioMap* handle, const FleetlioPoints* points, uint8_t* kept) {
  return Guard(handle && points && (kept || points->count == 0), [&] {
    Map& map = Unwrap(handle);
    const Batch batch(*points, map.rules());
    std::fill_n(kept, batch.size(), 0);
    map.ledger().set_clock(map.ledger().clock() + 1);
    map.Insert(batch, kept);
  });
}

inline FleetlioMapStatus Evict(FleetlioMap* handle, const FleetlioEviction* eviction, FleetlioBoxSink removed,
                               void* context) {
  return Guard(handle && eviction && removed, [&] {
    Require(std::ranges::all_of(eviction->center, [](double metres) { return std::isfinite(metres); }));
    Require(eviction->max_distance_m >= 0);
    Map& map = Unwrap(handle);
    const double size_m = map.rules().config().cell_size_m * kBlockCells;
    std::vector<FleetlioBox> boxes;
    for (const Vec3i& block : map.ledger().Evict(*eviction, [&](BlockId id) { map.EraseBlock(id); })) {
      const auto [x, y, z] = block.As<double>() * size_m;
      boxes.push_back({{x, y, z}, {x + size_m, y + size_m, z + size_m}});
    }
    Require(boxes.empty() || removed(context, boxes.data(), boxes.size()) == 0, FLEETLIO_MAP_INTERRUPTED);
  });
}

inline FleetlioMapStatus FindNeighbors(const FleetlioMap* handle, const FleetlioPoints* queries, uint32_t k,
                                       float radius_m, const FleetlioNeighbors* neighbors) {
  return Guard(handle && queries && neighbors, [&] {
    const Map& map = Unwrap(handle);
    map.FindNeighbors(NeighborSearch(Batch(*queries, map.rules()), k, radius_m, *neighbors));
  });
}

inline FleetlioMapStatus FindSurfaces(const FleetlioMap* handle, const FleetlioPoints* queries,
                                      const FleetlioSurfaceQuery* query, const FleetlioSurfaces* surfaces) {
  return Guard(handle && queries && query && surfaces, [&] {
    const Map& map = Unwrap(handle);
    map.FindSurfaces(SurfaceSearch(Batch(*queries, map.rules()), *query, *surfaces));
  });
}

inline FleetlioMapStatus Export(const FleetlioMap* handle, FleetlioPointSink sink, void* context) {
  return Guard(handle && sink, [&] { ExportPoints(Unwrap(handle), sink, context); });
}

inline FleetlioMapStatus Statistics(const FleetlioMap* handle, FleetlioMapStatistics* statistics) {
  return Guard(handle && statistics, [&] {
    const Map& map = Unwrap(handle);
    *statistics = {map.ledger().points(), map.ledger().cells(), map.ledger().bytes() + map.Bytes()};
  });
}

template <class MapType>
FleetlioMapStatus Save(const FleetlioMap* handle, FleetlioByteSink sink, void* context) {
  return Guard(handle && sink, [&] { SaveMap(Unwrap(handle), MapType::kName, sink, context); });
}

template <class MapType>
FleetlioMapStatus Load(const void* bytes, size_t size, FleetlioMap** map) {
  return Guard((bytes || size == 0) && map, [&] {
    *map = Wrap(LoadMap<MapType>(MapType::kName, {static_cast<const std::byte*>(bytes), size}).release());
  });
}

}  // namespace internal

// What fleetlio_map_plugin() returns, given its arguments. MapType derives from Map, is made from Rules, and has kName
// and kDescription.
template <class MapType>
const FleetlioMapPlugin* PluginTable(uint32_t /*server_abi_major*/, uint32_t /*server_abi_minor*/) {
  static_assert(FLEETLIO_MAP_ABI_MINOR == 0, "the helper copies structures whole, and an older server's are shorter");
  static constexpr FleetlioMapPlugin kTable{
      .abi_major = FLEETLIO_MAP_ABI_MAJOR,
      .abi_minor = FLEETLIO_MAP_ABI_MINOR,
      .name = MapType::kName,
      .description = MapType::kDescription,
      .create = internal::Create<MapType>,
      .destroy = internal::Destroy,
      .insert = internal::Insert,
      .evict = internal::Evict,
      .find_neighbors = internal::FindNeighbors,
      .find_surfaces = internal::FindSurfaces,
      .export_points = internal::Export,
      .statistics = internal::Statistics,
      .save = internal::Save<MapType>,
      .load = internal::Load<MapType>,
      .last_error = internal::LastError,
  };
  return &kTable;
}

}  // namespace fleetlio::plugin

#pragma GCC visibility pop
