// ABI 1.0 as it was released, for 64-bit Linux. Plugins that have been built depend on every line, so a later minor
// version adds lines and changes none.
#include <gtest/gtest.h>

#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <type_traits>

#include "plugins/api/map_plugin.h"
#include "plugins/api/plugin_table.h"

namespace fleetlio::plugin {
namespace {

#define PIN(Structure, offset, member, ...) \
  static_assert(offsetof(Structure, member) == (offset) && std::is_same_v<decltype(Structure::member), __VA_ARGS__>)

static_assert(FLEETLIO_MAP_ABI_MAJOR == 1);
static_assert(FLEETLIO_MAP_LATTICE_M == 0x1p-10 && FLEETLIO_MAP_BLOCK_CELLS == 8);
static_assert(FLEETLIO_MAP_MIN_CELL_SIZE_M == 0x1p-6 && FLEETLIO_MAP_MAX_CELL_SIZE_M == 16);
static_assert(FLEETLIO_MAP_MAX_CELL_POINTS == 64 && FLEETLIO_MAP_MAX_NEIGHBORS == 32);
static_assert(FLEETLIO_MAP_MAX_OFFSET_M == 2048 && FLEETLIO_MAP_MAX_ORIGIN_M == 20'000'000);
static_assert(FLEETLIO_MAP_OK == 0 && FLEETLIO_MAP_INVALID_ARGUMENT == 1 && FLEETLIO_MAP_OUT_OF_MEMORY == 2 &&
              FLEETLIO_MAP_BAD_DATA == 3 && FLEETLIO_MAP_NEWER_DATA == 4 && FLEETLIO_MAP_INTERRUPTED == 5 &&
              FLEETLIO_MAP_INTERNAL == 6);

PIN(FleetlioMapConfig, 0, cell_size_m, double);
PIN(FleetlioMapConfig, 8, min_spacing_m, double);
PIN(FleetlioMapConfig, 16, max_cell_points, uint32_t);
PIN(FleetlioMapConfig, 20, max_surface_points, uint32_t);

PIN(FleetlioPoints, 0, origin, double[3]);
PIN(FleetlioPoints, 24, count, size_t);
PIN(FleetlioPoints, 32, x, const float*);
PIN(FleetlioPoints, 40, y, const float*);
PIN(FleetlioPoints, 48, z, const float*);
PIN(FleetlioPoints, 56, intensity, const float*);

PIN(FleetlioNeighbors, 0, found, uint32_t*);
PIN(FleetlioNeighbors, 8, x, float*);
PIN(FleetlioNeighbors, 16, y, float*);
PIN(FleetlioNeighbors, 24, z, float*);

PIN(FleetlioSurfaceQuery, 0, min_count, uint32_t);
PIN(FleetlioSurfaceQuery, 4, search_faces, uint32_t);

PIN(FleetlioSurfaces, 0, count, float*);
PIN(FleetlioSurfaces, 8, mean, float* [3]);
PIN(FleetlioSurfaces, 32, covariance, float* [6]);
PIN(FleetlioSurfaces, 80, normal, float* [3]);

PIN(FleetlioEviction, 0, center, double[3]);
PIN(FleetlioEviction, 24, max_distance_m, double);
PIN(FleetlioEviction, 32, max_cells, uint64_t);

PIN(FleetlioBox, 0, min, double[3]);
PIN(FleetlioBox, 24, max, double[3]);
static_assert(sizeof(FleetlioBox) == 48, "boxes are passed in arrays");

PIN(FleetlioMapStatistics, 0, points, uint64_t);
PIN(FleetlioMapStatistics, 8, cells, uint64_t);
PIN(FleetlioMapStatistics, 16, bytes, uint64_t);

template <class... Arguments>
using Call = int32_t (*)(Arguments...);
template <class... Arguments>
using Sink = int (*)(void*, Arguments...);

PIN(FleetlioMapPlugin, 0, abi_major, uint32_t);
PIN(FleetlioMapPlugin, 4, abi_minor, uint32_t);
PIN(FleetlioMapPlugin, 8, name, const char*);
PIN(FleetlioMapPlugin, 16, description, const char*);
PIN(FleetlioMapPlugin, 24, create, Call<const FleetlioMapConfig*, FleetlioMap**>);
PIN(FleetlioMapPlugin, 32, destroy, void (*)(FleetlioMap*));
PIN(FleetlioMapPlugin, 40, insert, Call<FleetlioMap*, const FleetlioPoints*, uint8_t*>);
PIN(FleetlioMapPlugin, 48, evict, Call<FleetlioMap*, const FleetlioEviction*, Sink<const FleetlioBox*, size_t>, void*>);
PIN(FleetlioMapPlugin, 56, find_neighbors,
    Call<const FleetlioMap*, const FleetlioPoints*, uint32_t, float, const FleetlioNeighbors*>);
PIN(FleetlioMapPlugin, 64, find_surfaces,
    Call<const FleetlioMap*, const FleetlioPoints*, const FleetlioSurfaceQuery*, const FleetlioSurfaces*>);
PIN(FleetlioMapPlugin, 72, export_points, Call<const FleetlioMap*, Sink<const FleetlioPoints*>, void*>);
PIN(FleetlioMapPlugin, 80, statistics, Call<const FleetlioMap*, FleetlioMapStatistics*>);
PIN(FleetlioMapPlugin, 88, save, Call<const FleetlioMap*, Sink<const void*, size_t>, void*>);
PIN(FleetlioMapPlugin, 96, load, Call<const void*, size_t, FleetlioMap**>);
PIN(FleetlioMapPlugin, 104, last_error, const char* (*)());

static_assert(std::is_same_v<decltype(&fleetlio_map_plugin), const FleetlioMapPlugin* (*)(uint32_t, uint32_t)>);

#undef PIN

TEST(Abi, AnExceptionCrossesItAsAStatusAndItsText) {
  EXPECT_EQ(internal::Guard(true, [] { throw std::runtime_error("no GPU"); }), FLEETLIO_MAP_INTERNAL);
  EXPECT_STREQ(internal::LastError(), "no GPU");
  EXPECT_EQ(internal::Guard(true, [] { throw Error(FLEETLIO_MAP_INTERNAL); }), FLEETLIO_MAP_INTERNAL);
  EXPECT_STREQ(internal::LastError(), "");
}

}  // namespace
}  // namespace fleetlio::plugin
