#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "plugins/api/conformance/checks.h"
#include "plugins/api/conformance/comparison.h"
#include "plugins/api/conformance/scenes.h"

namespace fleetlio::plugin::conformance {
namespace {

constexpr double kAnyDistance = std::numeric_limits<double>::infinity();
constexpr uint64_t kAnyCells = std::numeric_limits<uint64_t>::max();
constexpr uint32_t kNeverFreeze = std::numeric_limits<uint32_t>::max();
constexpr Vec3d kUtm{-503'417, 9'402'113, 312};

constexpr std::array<FleetlioMapConfig, 6> kConfigs{{
    {1, 0.15, 20, 0},
    {0.5, 0, 0, 50},
    {307 * FLEETLIO_MAP_LATTICE_M, 0.1, 3, kNeverFreeze},
    {2, 0, FLEETLIO_MAP_MAX_CELL_POINTS, 7},
    {FLEETLIO_MAP_MIN_CELL_SIZE_M, 0.002, 5, 100},
    {FLEETLIO_MAP_MAX_CELL_SIZE_M, 100, 2, 1000},
}};

void CompareAnswers(const Comparison& maps, const Cloud& queries) {
  const auto cell_size_m = static_cast<float>(maps.reference().config().cell_size_m);
  maps.CompareContents();
  maps.CompareNeighbors(queries, 1, 0.4F * cell_size_m);
  maps.CompareNeighbors(queries, 5, cell_size_m);
  maps.CompareNeighbors(queries, 20, 1.5F * cell_size_m);
  maps.CompareNeighbors(queries, FLEETLIO_MAP_MAX_NEIGHBORS, FLEETLIO_MAP_BLOCK_CELLS * cell_size_m);
  maps.CompareSurfaces(queries, {0, 0});
  maps.CompareSurfaces(queries, {4, 1});
}

// The same place is filled from two origins, and asked about from both.
void CompareAround(const FleetlioMapPlugin& plugin, uint64_t seed, const Vec3d& origin) {
  const Vec3d shift{origin.x > 0 ? -1800.0 : 1800.0, origin.y > 0 ? -7.0 : 7.0, 0};
  for (const FleetlioMapConfig& config : kConfigs) {
    Scenes scenes(seed++, config.cell_size_m);
    Comparison maps(plugin, config);
    const Cloud near = scenes.Structures(origin, {}, 900);
    const Cloud far = scenes.Structures(origin + shift, Vec3d{} - shift, 601);
    maps.Insert(near);
    maps.Insert(far);
    CompareAnswers(maps, scenes.QueriesNear(near, 35, 3));
    CompareAnswers(maps, scenes.QueriesNear(far, 13, 1));
  }
}

void AroundZero(const FleetlioMapPlugin& plugin, uint64_t seed) { CompareAround(plugin, seed, {}); }

void FarFromZero(const FleetlioMapPlugin& plugin, uint64_t seed) {
  CompareAround(plugin, seed, kUtm);
  CompareAround(plugin, seed, Vec3d{1, -1, 1} * FLEETLIO_MAP_MAX_ORIGIN_M - Vec3d{1, 0, 0});
}

void CellBorders(const FleetlioMapPlugin& plugin, uint64_t seed) {
  for (const FleetlioMapConfig& config : kConfigs) {
    for (const Vec3d& origin : {Vec3d{}, kUtm}) {
      Scenes scenes(seed++, config.cell_size_m);
      Comparison maps(plugin, config);
      Cloud cloud = scenes.Borders(origin, 300);
      maps.Insert(cloud);
      CompareAnswers(maps, scenes.QueriesNear(cloud, 30, 0));
      for (float& x : cloud.x) x = std::nextafter(x, -INFINITY);
      maps.CompareSurfaces(cloud, {1, 0});
    }
  }
}

void UnusualClouds(const FleetlioMapPlugin& plugin, uint64_t seed) {
  Scenes scenes(seed, 1);
  Comparison maps(plugin, {1, 0.1, 8, 30});
  Cloud cloud = scenes.Structures(kUtm, {}, 1000);
  Cloud queries = scenes.QueriesNear(cloud, 150, 1);
  scenes.Spoil(cloud);
  scenes.Spoil(queries);
  CompareAnswers(maps, queries);
  maps.Insert({});
  CompareAnswers(maps, {});
  cloud.intensity.clear();
  maps.Insert(cloud);
  CompareAnswers(maps, queries);
}

void ThinPlanes(const FleetlioMapPlugin& plugin, uint64_t seed) {
  Scenes scenes(seed, 2);
  Comparison maps(plugin, {2, 0, 0, kNeverFreeze});
  Cloud cloud{kUtm};
  for (int i = 0; i < 20'000; ++i) {
    const Vec3d u{scenes.Uniform(), scenes.Uniform(), scenes.Uniform()};
    cloud.Add(OnLattice(Vec3d{1500, -1500, 0} + Vec3d{2 * u.x, 2 * u.y, 0.6 * u.x - 0.4 * u.y + 0.002 * u.z}));
  }
  maps.Insert(cloud);
  maps.CompareSurfaces(scenes.QueriesNear(cloud, 30, 0), {1, 0});
}

// A full grid in a shuffled order, spaced just as far apart as the config asks.
void TiesAndLimits(const FleetlioMapPlugin& plugin, uint64_t seed) {
  constexpr int kEdge = 17;
  constexpr float kSpacingM = 0.25;
  Scenes scenes(seed, 1);
  Comparison maps(plugin, {1, kSpacingM, FLEETLIO_MAP_MAX_CELL_POINTS, 0});
  std::vector<Vec3f> grid;
  ForEachIndex({{}, Vec3i{} + (kEdge - 1)}, [&](const Vec3i& index) {
    grid.push_back((index - kEdge / 2).As<float>() * kSpacingM);
    std::swap(grid.back(), grid[scenes.Below(grid.size())]);
  });
  Cloud cloud{kUtm};
  for (const Vec3f& point : grid) cloud.Add(point);
  maps.Insert(cloud);

  Cloud queries{kUtm};
  for (int i = 0; i < 12; ++i) queries.Add(grid[i] + static_cast<float>(i % 2) * kSpacingM / 2);
  queries.Add({4.5, 0, 0});
  for (const float radius_m : {0.0F, kSpacingM, 3.5F}) {
    for (const uint32_t k : {4, FLEETLIO_MAP_MAX_NEIGHBORS}) maps.CompareNeighborsExactly(queries, k, radius_m);
  }
}

// Goes out and comes back, so that blocks are reached again both before and after they have left.
void Drive(const FleetlioMapPlugin& plugin, uint64_t seed, double max_distance_m, uint64_t max_cells) {
  Scenes scenes(seed, 0.5);
  Comparison maps(plugin, {0.5, 0.1, 6, 20});
  Cloud cloud;
  for (int step = 0; step < 120; ++step) {
    const Vec3d place{45 * std::sin(step * step / 3000.0), 3 * scenes.Uniform() * (step % 10 == 0), 0};
    cloud = scenes.Structures(kUtm, place + Vec3d{scenes.Uniform(), scenes.Uniform(), 0} * 14, 160);
    maps.Insert(cloud);
    const auto [x, y, z] = kUtm + place;
    maps.Evict({{x, y, z}, max_distance_m * (step == 70 ? 0.6 : 1), max_cells});
    if (step % 30 == 29) CompareAnswers(maps, scenes.QueriesNear(cloud, 15, 16));
  }
  maps.Evict({{}, kAnyDistance, 0});
  CompareAnswers(maps, scenes.QueriesNear(cloud, 5, 1));
  maps.Insert(cloud);
  CompareAnswers(maps, scenes.QueriesNear(cloud, 15, 1));
}

void EvictionByDistance(const FleetlioMapPlugin& plugin, uint64_t seed) {
  Drive(plugin, seed, 20, kAnyCells);

  Comparison maps(plugin, {1, 0, 1, 1});
  Cloud cloud;
  cloud.Add({8, 0, 0});
  maps.Insert(cloud);
  maps.Evict({{0, 4, 4}, 12, kAnyCells});  // just as far as its block's centre
  maps.Evict({{0, 4, 4}, 11.999, kAnyCells});
}

void EvictionByAge(const FleetlioMapPlugin& plugin, uint64_t seed) {
  Drive(plugin, seed, kAnyDistance, 1500);
  Drive(plugin, seed, 20, 700);
}

}  // namespace

std::span<const Check> AnswerChecks() {
  static constexpr Check kChecks[] = {
      {"around zero", AroundZero},
      {"far from zero", FarFromZero},
      {"cell borders", CellBorders},
      {"empty and non-finite clouds", UnusualClouds},
      {"thin planes", ThinPlanes},
      {"ties and limits", TiesAndLimits},
      {"eviction by distance", EvictionByDistance},
      {"eviction by age", EvictionByAge},
  };
  return kChecks;
}

}  // namespace fleetlio::plugin::conformance
