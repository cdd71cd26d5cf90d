// What each map plugin's calls cost, in CPU time, as a simulated LiDAR maps a street. Prints JSON.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <exception>
#include <filesystem>
#include <limits>
#include <numbers>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "plugins/api/conformance/scenes.h"
#include "plugins/api/conformance/subject.h"

namespace fleetlio::plugin::conformance {
namespace {

constexpr std::string_view kUsage = R"(Usage: fleetlio-plugin-bench [--points N]... [LIBRARY]...
By default, maps of 1e5, 1e6 and 1e7 kept points in every plugin of this build.
)";

struct Load {
  std::string_view name;
  FleetlioMapConfig config;
  uint32_t k;
  float radius_m;
};

// How the estimators that use cached surfaces set up their maps, and how those that fit planes to neighbours do.
constexpr Load kLoads[] = {{"surfaces", {0.5, 0.15, 4, 50}, 5, 1}, {"neighbors", {1, 0.15, 20, 0}, 20, 1.5}};
constexpr size_t kQueryChunk = 256;
constexpr size_t kTimedSweeps = 10;
constexpr size_t kIdleEvictions = 100;  // since one takes less than reading the clock
constexpr double kSweepSpacingM = 1.5;

// Sweeps of 32 rings, ring by ring, from a street 24 m wide between walls 12 m high. One return in twenty is clutter.
Cloud Sweep(Scenes& random, size_t number) {
  constexpr int kRings = 32;
  constexpr int kColumns = 280;
  constexpr double kHeightM = 1.8;
  const double along_m = static_cast<double>(number) * kSweepSpacingM;
  Cloud cloud{{std::floor(along_m), 0, 0}};
  const Vec3d sensor{along_m - cloud.origin.x, 3 * std::sin(along_m / 40), kHeightM};
  for (int ring = 0; ring < kRings; ++ring) {
    const double elevation = -0.4 + 0.025 * (ring + random.Uniform() / 2);
    for (int column = 0; column < kColumns; ++column) {
      const double azimuth = 2 * std::numbers::pi * (column + random.Uniform() / 2) / kColumns;
      const Vec3d ray = Vec3d{std::cos(azimuth), std::sin(azimuth), std::tan(elevation)} * std::cos(elevation);
      double range_m = (std::copysign(12.2, ray.y) - sensor.y) / ray.y;
      if (ray.z < 0) range_m = std::min(range_m, (0.2 - kHeightM) / ray.z);
      if (range_m > 100 || kHeightM + range_m * ray.z > 12) continue;
      if (random.Below(20) == 0) range_m *= 0.9 + 0.1 * random.Uniform();
      cloud.Add(OnLattice(sensor + ray * (range_m + 0.03 * random.Uniform())));
    }
  }
  return cloud;
}

class Timer {
 public:
  template <class Call>
  void Time(size_t items, Call call) {
    const double start = NowNs();
    call();
    const double elapsed = NowNs() - start;
    total_ns_ += elapsed;
    slowest_ns_ = std::max(slowest_ns_, elapsed);
    items_ += static_cast<double>(items);
  }
  double ns_per_item() const { return total_ns_ / items_; }
  double slowest_ms() const { return slowest_ns_ / 1e6; }

 private:
  static double NowNs() {
    timespec now{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return static_cast<double>(now.tv_sec) * 1e9 + static_cast<double>(now.tv_nsec);
  }

  double total_ns_ = 0;
  double slowest_ns_ = 0;
  double items_ = 0;
};

template <class Query>
void TimeInChunks(Timer& timer, const Cloud& cloud, Query query) {
  timer.Time(cloud.size(), [&] {
    const FleetlioPoints all = cloud.View();
    for (size_t first = 0; first < all.count; first += kQueryChunk) {
      FleetlioPoints chunk = all;
      chunk.count = std::min(kQueryChunk, all.count - first);
      chunk.x += first, chunk.y += first, chunk.z += first;
      Expect(query(&chunk) == FLEETLIO_MAP_OK, "a query failed");
    }
  });
}

// Queries are a sweep that is not yet in the map. Surfaces are asked for thrice, as in an estimator's iterations: the
// first time finds them outside the processor's caches.
struct QueryTimers {
  Timer neighbors, surfaces, surfaces_again, surfaces_with_faces;

  void Time(const FleetlioMapPlugin& plugin, const FleetlioMap* map, const Load& load, const Cloud& cloud) {
    if (load.config.max_surface_points > 0) {
      SurfaceArrays arrays(kQueryChunk);
      const FleetlioSurfaces out = arrays.View();
      for (Timer* timer : {&surfaces, &surfaces_again, &surfaces_with_faces}) {
        const FleetlioSurfaceQuery query{5, timer == &surfaces_with_faces};
        TimeInChunks(*timer, cloud,
                     [&](const FleetlioPoints* chunk) { return plugin.find_surfaces(map, chunk, &query, &out); });
      }
    }
    NeighborArrays arrays(kQueryChunk, load.k);
    const FleetlioNeighbors out = arrays.View();
    TimeInChunks(neighbors, cloud, [&](const FleetlioPoints* chunk) {
      return plugin.find_neighbors(map, chunk, load.k, load.radius_m, &out);
    });
  }
};

std::string Number(double value) { return std::isfinite(value) ? fmt::format("{:.4g}", value) : "null"; }

// One drive, with a row each time that the map reaches one of the sizes. Inserts are those since the row before.
void Measure(const FleetlioMapPlugin& plugin, const Load& load, const std::set<uint64_t>& sizes, bool& is_first_row) {
  Scenes random(1, load.config.cell_size_m);
  Subject map(plugin, load.config);
  size_t sweeps = 0;
  for (const uint64_t size : sizes) {
    Timer insert;
    Timer evict;
    QueryTimers queries;
    for (size_t timed = 0; timed < kTimedSweeps;) {
      const Cloud cloud = Sweep(random, sweeps++);
      if (map.Statistics().points >= size) {
        queries.Time(plugin, map.handle(), load, cloud);
        ++timed;
      }
      insert.Time(cloud.size(), [&] { map.Insert(cloud); });
      const FleetlioEviction nothing{{cloud.origin.x, 0, 0}, 1e6, std::numeric_limits<uint64_t>::max()};
      evict.Time(kIdleEvictions, [&] {
        for (size_t i = 0; i < kIdleEvictions; ++i) map.Evict(nothing);
      });
    }
    const auto [points, cells, bytes] = map.Statistics();
    fmt::print(R"({}  {{"plugin": "{}", "load": "{}", "size": {}, "points": {}, "cells": {}, "k": {}, )",
               std::exchange(is_first_row, false) ? "" : ",\n", plugin.name, load.name, size, points, cells, load.k);
    fmt::print(R"("insert_ns": {}, "slowest_insert_ms": {}, "idle_evict_ns": {}, "neighbors_ns": {}, )",
               Number(insert.ns_per_item()), Number(insert.slowest_ms()), Number(evict.ns_per_item()),
               Number(queries.neighbors.ns_per_item()));
    fmt::print(R"("surface_ns": {}, "surface_again_ns": {}, "surface_with_faces_ns": {}, )",
               Number(queries.surfaces.ns_per_item()), Number(queries.surfaces_again.ns_per_item()),
               Number(queries.surfaces_with_faces.ns_per_item()));
    fmt::print(R"("bytes_per_point": {}, "bytes_per_cell": {}}})",
               Number(static_cast<double>(bytes) / static_cast<double>(points)),
               Number(static_cast<double>(bytes) / static_cast<double>(cells)));
  }
}

int Run(const std::vector<std::string>& arguments) {
  std::set<uint64_t> sizes;
  std::set<std::filesystem::path> libraries;
  for (size_t i = 0; i < arguments.size(); ++i) {
    if (!arguments[i].starts_with('-')) {
      libraries.insert(arguments[i]);
      continue;
    }
    const bool has_size = arguments[i] == "--points" && i + 1 < arguments.size();
    const double size = has_size ? std::strtod(arguments[++i].c_str(), nullptr) : 0;
    if (!(size >= 1 && size <= 1e9)) {
      fmt::print(stderr, kUsage);
      return 2;
    }
    sizes.insert(static_cast<uint64_t>(size));
  }
  if (sizes.empty()) sizes = {100'000, 1'000'000, 10'000'000};
  if (libraries.empty()) {
    const auto prefix = std::filesystem::read_symlink("/proc/self/exe").parent_path().parent_path();
    for (const auto& entry : std::filesystem::directory_iterator(prefix / FLEETLIO_PLUGIN_SUBDIR)) {
      if (entry.path().extension() == ".so") libraries.insert(entry.path());
    }
  }

  fmt::print("{{\"version\": 1, \"results\": [\n");
  bool is_first_row = true;
  for (const std::filesystem::path& library : libraries) {
    for (const Load& load : kLoads) Measure(OpenPlugin(library), load, sizes, is_first_row);
  }
  fmt::print("\n]}}\n");
  return 0;
}

}  // namespace
}  // namespace fleetlio::plugin::conformance

int main(int argc, char** argv) {
  try {
    return fleetlio::plugin::conformance::Run({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "fleetlio-plugin-bench: %s\n", error.what());
    return 1;
  }
}
