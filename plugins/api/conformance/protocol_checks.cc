#include <array>
#include <cmath>
#include <functional>
#include <future>
#include <limits>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "plugins/api/conformance/checks.h"
#include "plugins/api/conformance/comparison.h"
#include "plugins/api/conformance/scenes.h"

namespace fleetlio::plugin::conformance {
namespace {

constexpr FleetlioMapConfig kConfig{0.5, 0.05, 10, 25};
constexpr Vec3d kOrigin{448'251, -5'411'932, -40};
constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
constexpr size_t kThreads = 4;

auto Answers(const Subject& map, const Cloud& queries) {
  return std::tuple(map.Neighbors(queries, 12, 1), map.Surfaces(queries, {3, 1}), map.Points());
}

void ExpectOnEachThread(const std::function<bool(size_t)>& answers_alike) {
  std::array<std::future<bool>, kThreads> results;
  for (size_t i = 0; i < kThreads; ++i) results[i] = std::async(std::launch::async, answers_alike, i);
  for (std::future<bool>& result : results) Expect(result.get(), "the same calls give other answers on one thread");
}

void Name(const FleetlioMapPlugin& plugin, uint64_t /*seed*/) {
  const std::string_view name = plugin.name;
  Expect(!name.empty() && name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-") == std::string_view::npos,
         "the name '{}' is not lower-case letters, digits and hyphens", name);
}

void InvalidConfigs(const FleetlioMapPlugin& plugin, uint64_t /*seed*/) {
  const FleetlioMapConfig configs[] = {
      {0, 0, 1, 1},
      {-1, 0, 1, 1},
      {kNan, 0, 1, 1},
      {0.3, 0, 1, 1},
      {FLEETLIO_MAP_MIN_CELL_SIZE_M / 2, 0, 1, 1},
      {FLEETLIO_MAP_MAX_CELL_SIZE_M * 2, 0, 1, 1},
      {1, -1, 1, 1},
      {1, kNan, 1, 1},
      {1, 0, FLEETLIO_MAP_MAX_CELL_POINTS + 1, 1},
  };
  for (const FleetlioMapConfig& config : configs) {
    FleetlioMap* map = nullptr;
    Expect(plugin.create(&config, &map) == FLEETLIO_MAP_INVALID_ARGUMENT,
           "create did not refuse cells of {} m that keep {} points {} m apart", config.cell_size_m,
           config.max_cell_points, config.min_spacing_m);
  }
}

void InvalidCalls(const FleetlioMapPlugin& plugin, uint64_t seed) {
  Comparison maps(plugin, kConfig);
  const Cloud cloud = Scenes(seed, kConfig.cell_size_m).Structures({}, {}, 50);
  maps.Insert(cloud);
  FleetlioMap* const map = maps.subject().handle();
  const auto expect_refused = [](FleetlioMapStatus status, std::string_view what) {
    Expect(status == FLEETLIO_MAP_INVALID_ARGUMENT, "{} gave status {}, not INVALID_ARGUMENT", what, status);
  };

  NeighborArrays arrays(cloud.size(), FLEETLIO_MAP_MAX_NEIGHBORS + 1);
  const FleetlioNeighbors out = arrays.View();
  FleetlioPoints points = cloud.View();
  for (const uint32_t k : {0, FLEETLIO_MAP_MAX_NEIGHBORS + 1}) {
    expect_refused(plugin.find_neighbors(map, &points, k, 1, &out), fmt::format("k = {}", k));
  }
  for (const double radius_m : {-1.0, kNan, kConfig.cell_size_m * (FLEETLIO_MAP_BLOCK_CELLS + 1)}) {
    expect_refused(plugin.find_neighbors(map, &points, 1, static_cast<float>(radius_m), &out),
                   fmt::format("a radius of {} m", radius_m));
  }
  std::vector<uint8_t> kept(cloud.size());
  for (const double origin_m : {0.5, kNan, -FLEETLIO_MAP_MAX_ORIGIN_M - 1}) {
    points.origin[1] = origin_m;
    expect_refused(plugin.insert(map, &points, kept.data()), fmt::format("an origin of {} m", origin_m));
  }
  const auto ignore = [](void*, const FleetlioBox*, size_t) { return 0; };
  for (const FleetlioEviction& eviction : {FleetlioEviction{{kNan}, 1, 0}, {{}, kNan, 0}, {{}, -1, 0}}) {
    expect_refused(plugin.evict(map, &eviction, ignore, nullptr),
                   fmt::format("evicting beyond {} m of x = {}", eviction.max_distance_m, eviction.center[0]));
  }
  maps.CompareContents();
}

void Interruptions(const FleetlioMapPlugin& plugin, uint64_t seed) {
  Subject map(plugin, kConfig);
  map.Insert(Scenes(seed, kConfig.cell_size_m).Structures(kOrigin, {}, 200));
  const auto stop = [](void*, auto...) { return 1; };
  const FleetlioEviction all{};
  Expect(plugin.save(map.handle(), stop, nullptr) == FLEETLIO_MAP_INTERRUPTED, "save ignored its sink");
  Expect(plugin.export_points(map.handle(), stop, nullptr) == FLEETLIO_MAP_INTERRUPTED, "export ignored its sink");
  Expect(plugin.evict(map.handle(), &all, stop, nullptr) == FLEETLIO_MAP_INTERRUPTED, "evict ignored its sink");
  Expect(map.Statistics().cells == 0, "an interrupted eviction left cells behind");
}

// One map runs on, while its twin is saved and loaded again and again.
void SaveAndLoad(const FleetlioMapPlugin& plugin, uint64_t seed) {
  for (const FleetlioMapConfig& config : {kConfig, {0.5, 0, 0, 9}, {0.5, 0, 9, 0}}) {
    Scenes scenes(seed, config.cell_size_m);
    Subject original(plugin, config);
    Subject twin(plugin, config);
    for (int step = 0; step < 12; ++step) {
      if (step % 3 == 0) twin = Subject(plugin, twin.Save());
      const Cloud cloud = scenes.Structures(kOrigin, {6 * scenes.Uniform(), 0, 0}, 700);
      const Cloud queries = scenes.QueriesNear(cloud, 60, 2);
      Expect(Answers(twin, queries) == Answers(original, queries), "a loaded map answers differently");
      const FleetlioEviction eviction{{kOrigin.x, kOrigin.y, kOrigin.z}, 8, 900};
      Expect(twin.Evict(eviction) == original.Evict(eviction), "a loaded map evicts differently");
      Expect(twin.Insert(cloud) == original.Insert(cloud), "a loaded map keeps other points");
    }
  }
}

void DamagedBytes(const FleetlioMapPlugin& plugin, uint64_t seed) {
  Scenes scenes(seed, kConfig.cell_size_m);
  Subject map(plugin, kConfig);
  map.Insert(scenes.Structures(kOrigin, {}, 40));
  const std::string saved = map.Save();
  const auto expect_refused = [&](const std::string& bytes, std::string_view damage, size_t where) {
    FleetlioMap* loaded = nullptr;
    const FleetlioMapStatus status = plugin.load(bytes.data(), bytes.size(), &loaded);
    if (status == FLEETLIO_MAP_OK) plugin.destroy(loaded);
    Expect(status == FLEETLIO_MAP_BAD_DATA || status == FLEETLIO_MAP_NEWER_DATA,
           "load gave status {} for {} bytes {} at byte {}", status, saved.size(), damage, where);
  };
  expect_refused(saved + '\0', "lengthened", saved.size());
  for (size_t i = 0; i < saved.size(); i += 1 + saved.size() / 4096) {
    expect_refused(saved.substr(0, i), "cut short", i);
    std::string changed = saved;
    changed[i] = static_cast<char>(changed[i] ^ (1 << scenes.Below(8)));
    expect_refused(changed, "with a bit flipped", i);
  }
}

// The threads are the first to ask after the insert, in case the plugin leaves work for then.
void ConcurrentQueries(const FleetlioMapPlugin& plugin, uint64_t seed) {
  Scenes scenes(seed, kConfig.cell_size_m);
  const Cloud cloud = scenes.Structures(kOrigin, {}, 3000);
  Subject alone(plugin, kConfig);
  Subject shared(plugin, kConfig);
  alone.Insert(cloud);
  shared.Insert(cloud);
  std::vector<Cloud> queries(kThreads);
  std::vector<decltype(Answers(alone, cloud))> expected;
  for (Cloud& own : queries) {
    own = scenes.QueriesNear(cloud, 1500, 2);
    expected.push_back(Answers(alone, own));
  }
  const std::string saved = alone.Save();

  ExpectOnEachThread([&](size_t i) {
    for (int round = 0; round < 4; ++round) {
      if (Answers(shared, queries[i]) != expected[i]) return false;
    }
    return shared.Save() == saved;
  });
}

// As in a server, where each robot has a map of its own.
void ConcurrentMaps(const FleetlioMapPlugin& plugin, uint64_t seed) {
  const auto drive = [&](size_t robot) {
    Scenes scenes(seed + robot, kConfig.cell_size_m);
    Subject map(plugin, kConfig);
    Cloud cloud;
    for (int step = 0; step < 8; ++step) {
      if (step == 4) map = Subject(plugin, map.Save());
      cloud = scenes.Structures(kOrigin, {6 * scenes.Uniform(), 0, 0}, 3000);
      map.Insert(cloud);
      map.Evict({{kOrigin.x, kOrigin.y, kOrigin.z}, 8, 900});
    }
    return Answers(map, scenes.QueriesNear(cloud, 60, 2));
  };
  std::array<decltype(drive(0)), kThreads> expected;
  for (size_t robot = 0; robot < kThreads; ++robot) expected[robot] = drive(robot);
  ExpectOnEachThread([&](size_t robot) { return drive(robot) == expected[robot]; });
}

}  // namespace

std::span<const Check> ProtocolChecks() {
  static constexpr Check kChecks[] = {
      {"name", Name},
      {"invalid configs", InvalidConfigs},
      {"invalid calls", InvalidCalls},
      {"interruptions", Interruptions},
      {"save and load", SaveAndLoad},
      {"damaged bytes", DamagedBytes},
      {"concurrent queries", ConcurrentQueries},
      {"concurrent maps", ConcurrentMaps},
  };
  return kChecks;
}

}  // namespace fleetlio::plugin::conformance
