#include "server/map/map.h"

#include <gmock/gmock.h>

#include <fstream>
#include <set>
#include <stdexcept>

#include "server/map/plugin_registry.h"
#include "tests/server/support/numeric.h"
#include "tests/server/support/simulated.h"
#include "tests/support/files.h"

namespace fleetlio::testing {
namespace {

using Content = std::multiset<std::array<double, 3>>;

Content ContentOf(const Map& map) {
  Content content;
  map.ForEachBatch([&](const FleetlioPoints& batch) {
    for (size_t i = 0; i < batch.count; ++i) {
      content.insert({batch.origin[0] + batch.x[i], batch.origin[1] + batch.y[i], batch.origin[2] + batch.z[i]});
    }
  });
  return content;
}

void Apply(const MapChange& change, Content& content) {
  for (size_t i = 0; i < change.added.size(); ++i) {
    const Vector3d point = change.origin + change.added[i];
    content.insert({point.x(), point.y(), point.z()});
  }
  for (const FleetlioBox& box : change.removed) {
    std::erase_if(content, [&](const std::array<double, 3>& p) {
      return std::ranges::all_of(std::array{0, 1, 2}, [&](int k) { return box.min[k] <= p[k] && p[k] < box.max[k]; });
    });
  }
}

TEST(Map, ChangesRebuildEveryPluginsContentExactlyFarFromTheOriginAndAfterEvictions) {
  for (const FleetlioMapPlugin* plugin : BuiltPlugins().plugins()) {
    Dice dice(1);
    Map map(*plugin, {0.7, 0.1, 4, 50}, {.radius_m = 12, .max_cells = 1500});
    map.RecordChanges();
    Content mirror;
    size_t added = 0;
    for (int step = 0; step < 15; ++step) {
      map.Insert(dice.Cloud(400, 6), {dice.AnyPose().rotation, {450'000.3 + (2.1 * step), 5'400'000.7, -3}});
      for (const MapChange& change : map.TakeChanges()) {
        Apply(change, mirror);
        added += change.added.size();
      }
      ASSERT_EQ(mirror, ContentOf(map)) << plugin->name << " at step " << step;
    }
    EXPECT_LE(map.Statistics().cells, 1500);
    EXPECT_LT(2 * mirror.size(), added) << "too little was evicted to test it";
  }
}

TEST(Map, AFailureNamesThePluginTheCallAndAnyCauseThatThePluginGives) {
  FleetlioMapPlugin plugin = *BuiltPlugins().Find("hash-voxel").value();
  const Map map(plugin, {1, 0, 1, 1}, {});
  const auto fails_with = [](const std::string& cause) {
    return ::testing::ThrowsMessage<std::runtime_error>(
        ::testing::StrEq("map plugin 'hash-voxel' failed in statistics: " + cause));
  };
  const auto ask = [&] { map.Statistics(); };
  plugin.statistics = [](const FleetlioMap*, FleetlioMapStatistics*) -> int32_t { return FLEETLIO_MAP_INTERNAL; };
  plugin.last_error = nullptr;
  EXPECT_THAT(ask, fails_with("an internal error"));
  plugin.last_error = [] { return "no GPU\n"; };
  EXPECT_THAT(ask, fails_with("'no GPU\\n'"));
  plugin.statistics = [](const FleetlioMap*, FleetlioMapStatistics*) { return FLEETLIO_MAP_INTERNAL + 1; };
  EXPECT_THAT(ask, fails_with("an internal error")) << "for a status of a later version";
}

TEST(Map, AVisitorsExceptionReachesTheCaller) {
  Map map(*BuiltPlugins().Find("hash-voxel").value(), {1, 0, 1, 1}, {});
  map.Insert(Dice(1).Cloud(10, 6), {});
  EXPECT_THROW(map.ForEachBatch([](const FleetlioPoints&) { throw std::length_error("full"); }), std::length_error);
}

TEST(PluginRegistry, SaysWhatItHasAndWhatItRefused) {
  const ScratchDir directory;
  std::ofstream(directory.path() / "broken.so") << "not a library";
  const PluginRegistry registry({directory.path(), BuiltPluginDir()});
  EXPECT_STREQ(registry.Find("").value()->name, "hash-voxel");
  EXPECT_THAT(std::string(registry.Find("octree").status().message()),
              ::testing::AllOf(::testing::HasSubstr("unknown map plugin 'octree'"), ::testing::HasSubstr("hash-voxel"),
                               ::testing::HasSubstr("it refused 'broken.so'")));
}

}  // namespace
}  // namespace fleetlio::testing
