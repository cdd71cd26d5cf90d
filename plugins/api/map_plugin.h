/* The interface between fleetlio-server and a map plugin: a shared library that exports fleetlio_map_plugin().
 *
 * The model. Space is cut into cubic cells, and cells are grouped into cubic blocks; both grids have a corner at the
 * origin, and hold the points with min <= p < max. A cell has
 *   - its kept points: those of the inserted points that found room (see FleetlioMapConfig), and
 *   - its surface: the count, mean and covariance of every point inserted into it, kept or not, until it froze.
 * A block is what leaves the map. How all this is stored and searched is the plugin's own matter.
 *
 * Inserted coordinates and the cell size are multiples of FLEETLIO_MAP_LATTICE_M, so which cell holds a point is
 * exact, and a kept point must come back with the very coordinates that it went in with.
 *
 * Threads. Any call may come from any thread. Calls on different maps, create and load among them, may run at the same
 * time, and so may calls that take the same map as const. Any other call has its map to itself. Results depend only on
 * the calls made on that map so far.
 *
 * Failures. No call may throw, abort, or keep a pointer that it was given. A call that finds an argument invalid
 * changes nothing. After OUT_OF_MEMORY or INTERNAL from insert or evict, a map can only be destroyed.
 *
 * Versions. A server and a plugin of one major version work together whatever their minor ones. Each learns the other's
 * in fleetlio_map_plugin(), and the newer side uses only what the older has. A minor version may append
 *   - members to any structure but FleetlioBox, which is passed in arrays; a function that it appends may be NULL, and
 *   - statuses; one that the server does not know counts as INTERNAL.
 * Nothing else changes, the limits below included.
 */
#ifndef FLEETLIO_MAP_PLUGIN_H_
#define FLEETLIO_MAP_PLUGIN_H_

/* NOLINTBEGIN(modernize-*): this header is C. */
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define FLEETLIO_MAP_ABI_MAJOR 1
#define FLEETLIO_MAP_ABI_MINOR 0

#define FLEETLIO_MAP_LATTICE_M (1.0 / 1024)
#define FLEETLIO_MAP_BLOCK_CELLS 8              /* along each edge of a block */
#define FLEETLIO_MAP_MIN_CELL_SIZE_M (1.0 / 64) /* so that a cell's index fits 32 bits */
#define FLEETLIO_MAP_MAX_CELL_SIZE_M 16.0
#define FLEETLIO_MAP_MAX_CELL_POINTS 64
#define FLEETLIO_MAP_MAX_NEIGHBORS 32
#define FLEETLIO_MAP_MAX_OFFSET_M 2048.0 /* of a point from its batch's origin, on each axis */
#define FLEETLIO_MAP_MAX_ORIGIN_M 2.0e7  /* of a batch's origin from zero, on each axis */

typedef struct FleetlioMap FleetlioMap;

typedef int32_t FleetlioMapStatus;
enum {
  FLEETLIO_MAP_OK = 0,
  FLEETLIO_MAP_INVALID_ARGUMENT = 1,
  FLEETLIO_MAP_OUT_OF_MEMORY = 2,
  FLEETLIO_MAP_BAD_DATA = 3,    /* load: damaged, cut short, or not this plugin's */
  FLEETLIO_MAP_NEWER_DATA = 4,  /* load: a format version that this plugin does not know yet */
  FLEETLIO_MAP_INTERRUPTED = 5, /* a callback returned non-zero */
  FLEETLIO_MAP_INTERNAL = 6
};

typedef struct FleetlioMapConfig {
  double cell_size_m;
  double min_spacing_m;        /* a point is not kept if a kept point of its cell is nearer than this */
  uint32_t max_cell_points;    /* nor if its cell already keeps this many; may be 0 */
  uint32_t max_surface_points; /* a surface freezes at this count; 0 means that no surfaces are needed */
} FleetlioMapConfig;

/* Point i is origin + (x[i], y[i], z[i]), in metres. The origin is whole metres. A point whose offset is not finite or
 * not below FLEETLIO_MAP_MAX_OFFSET_M is not inserted, and as a query finds nothing. */
typedef struct FleetlioPoints {
  double origin[3];
  size_t count;
  const float* x;
  const float* y;
  const float* z;
  const float* intensity; /* NULL means 0 */
} FleetlioPoints;

/* Query i's neighbours are at [i * k, i * k + found[i]), nearest first, as offsets from the queries' origin. */
typedef struct FleetlioNeighbors {
  uint32_t* found;
  float* x;
  float* y;
  float* z;
} FleetlioNeighbors;

typedef struct FleetlioSurfaceQuery {
  uint32_t min_count; /* a surface of fewer points counts as absent */
  /* Non-zero: where the point's own cell has no surface, take that of the six face neighbours whose mean is nearest. */
  uint32_t search_faces;
} FleetlioSurfaceQuery;

/* One entry for each query in every array. Where there is no surface the count is 0 and the rest is unspecified. */
typedef struct FleetlioSurfaces {
  float* count;
  float* mean[3];       /* as an offset from the queries' origin */
  float* covariance[6]; /* xx, xy, xz, yy, yz, zz, divided by the count; covariance[0] may be NULL to skip all */
  float* normal[3];     /* the unit axis of least variance, of either sign; normal[0] may be NULL to skip all */
} FleetlioSurfaces;

/* First every block whose centre is farther than max_distance_m from the centre leaves. Then, while more than
 * max_cells cells remain, the block that an insert call reached longest ago leaves; among equals, the one with the
 * least (x, y, z). A call reaches a block with any point in it, kept or not. The distance may be infinite. */
typedef struct FleetlioEviction {
  double center[3];
  double max_distance_m;
  uint64_t max_cells;
} FleetlioEviction;

typedef struct FleetlioBox {
  double min[3];
  double max[3];
} FleetlioBox;

typedef struct FleetlioMapStatistics {
  uint64_t points; /* kept */
  uint64_t cells;  /* that a point was inserted into */
  uint64_t bytes;  /* of memory held, approximately */
} FleetlioMapStatistics;

/* Callbacks return 0 to go on. They are called on the thread that passed them, before that call returns, and do not
 * call the plugin. What they are given need only stay valid until they return. */
typedef int (*FleetlioBoxSink)(void* context, const FleetlioBox* boxes, size_t count);
typedef int (*FleetlioPointSink)(void* context, const FleetlioPoints* points);
typedef int (*FleetlioByteSink)(void* context, const void* bytes, size_t size);

typedef struct FleetlioMapPlugin {
  uint32_t abi_major; /* these two keep their place in every version */
  uint32_t abi_minor;
  const char* name; /* what a client asks for: lower-case letters, digits and hyphens */
  const char* description;

  FleetlioMapStatus (*create)(const FleetlioMapConfig* config, FleetlioMap** map);
  void (*destroy)(FleetlioMap* map);

  /* Inserts the points in order, and sets kept[i] to 1 or 0. */
  FleetlioMapStatus (*insert)(FleetlioMap* map, const FleetlioPoints* points, uint8_t* kept);
  /* Says which blocks left, in the order of their least corners' (x, y, z). They leave even if the sink interrupts. */
  FleetlioMapStatus (*evict)(FleetlioMap* map, const FleetlioEviction* eviction, FleetlioBoxSink removed,
                             void* context);

  /* The exact k nearest kept points, k from 1 to FLEETLIO_MAP_MAX_NEIGHBORS, that are no farther than radius_m, which
   * is at most FLEETLIO_MAP_BLOCK_CELLS cells. Among equally near points, the least (x, y, z) comes first. */
  FleetlioMapStatus (*find_neighbors)(const FleetlioMap* map, const FleetlioPoints* queries, uint32_t k, float radius_m,
                                      const FleetlioNeighbors* neighbors);
  FleetlioMapStatus (*find_surfaces)(const FleetlioMap* map, const FleetlioPoints* queries,
                                     const FleetlioSurfaceQuery* query, const FleetlioSurfaces* surfaces);
  /* Every kept point once, in batches. */
  FleetlioMapStatus (*export_points)(const FleetlioMap* map, FleetlioPointSink sink, void* context);
  FleetlioMapStatus (*statistics)(const FleetlioMap* map, FleetlioMapStatistics* statistics);

  /* The bytes carry a format version. A loaded map answers every later call exactly as the saved one would have, but
   * for the bytes that it holds. */
  FleetlioMapStatus (*save)(const FleetlioMap* map, FleetlioByteSink sink, void* context);
  FleetlioMapStatus (*load)(const void* bytes, size_t size, FleetlioMap** map);

  /* Why the calling thread's last call returned INTERNAL, as text that stays valid until its next. The member and its
   * result may each be NULL. */
  const char* (*last_error)(void);
} FleetlioMapPlugin;

/* The one symbol that a plugin exports. The server passes the version that it was built with. A plugin that needs a
 * later minor version returns NULL; it must not refuse a server for being newer. The result lives as long as the
 * library. If this is called again, the last call's version holds. */
__attribute__((visibility("default"))) const FleetlioMapPlugin* fleetlio_map_plugin(uint32_t server_abi_major,
                                                                                    uint32_t server_abi_minor);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */

#endif /* FLEETLIO_MAP_PLUGIN_H_ */
