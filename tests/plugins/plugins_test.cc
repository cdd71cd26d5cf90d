// What the three plugins promise beyond the contract.
#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <cstring>
#include <limits>
#include <span>
#include <string>
#include <tuple>

#include "plugins/api/archive.h"
#include "plugins/api/conformance/checks.h"
#include "plugins/api/conformance/scenes.h"
#include "plugins/api/conformance/subject.h"
#include "tests/support/files.h"

namespace fleetlio::plugin::conformance {
namespace {

constexpr const char* kPlugins[] = {"hash-voxel", "ikd-tree", "openvdb"};
constexpr FleetlioMapConfig kConfig{0.5, 0.05, 12, 40};

const FleetlioMapPlugin& Plugin(const std::string& name) {
  return OpenPlugin(testing::BuiltPluginDir() / (name + ".so"));
}

auto AnswersOf(const FleetlioMapPlugin& plugin) {
  Scenes scenes(7, kConfig.cell_size_m);
  Subject map(plugin, kConfig);
  const Cloud cloud = scenes.Structures({612'345, 5'000'000, 0}, {300, -200, 0}, 30'000);
  const Cloud queries = scenes.QueriesNear(cloud, 2003, 3);
  const auto kept = map.Insert(cloud);
  return std::tuple(kept, map.Neighbors(queries, 20, 1.5), map.Surfaces(queries, {5, 1}));
}

// The checksum is made good again, so that the change reaches the reader of the contents.
FleetlioMapStatus LoadChanged(const FleetlioMapPlugin& plugin, std::string saved, size_t place, char byte) {
  saved[place] = byte;
  const size_t checked = saved.size() - sizeof(uint64_t);
  Checksum checksum;
  checksum.Add(std::as_bytes(std::span(saved).first(checked)));
  const uint64_t value = checksum.value();
  std::memcpy(saved.data() + checked, &value, sizeof(value));

  FleetlioMap* map = nullptr;
  const FleetlioMapStatus status = plugin.load(saved.data(), saved.size(), &map);
  plugin.destroy(map);
  if (status == FLEETLIO_MAP_OK) {
    Subject loaded(plugin, saved);
    EXPECT_EQ(loaded.Points().size(), loaded.Statistics().points);
    loaded.Evict({});
    EXPECT_EQ(loaded.Statistics().cells, 0);
  }
  return status;
}

TEST(Plugins, AnswerAlikeToTheBit) {
  const auto expected = AnswersOf(Plugin("hash-voxel"));
  EXPECT_TRUE(AnswersOf(Plugin("ikd-tree")) == expected);
  EXPECT_TRUE(AnswersOf(Plugin("openvdb")) == expected);
}

TEST(Plugins, HashVoxelConformsAndAnswersAlikeOnEveryInstructionSet) {
  const FleetlioMapPlugin& plugin = Plugin("hash-voxel");
  const auto expected = AnswersOf(plugin);
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    EXPECT_TRUE(AnswersOf(plugin) == expected);
    for (const Check& check : AnswerChecks()) EXPECT_NO_THROW(check.run(plugin, 2)) << check.name;
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST(Plugins, HoldNoMoreMemoryAsADriveGoesOn) {
  for (const char* name : kPlugins) {
    Subject map(Plugin(name), kConfig);
    const Cloud scene = Scenes(1, kConfig.cell_size_m).Structures({}, {}, 150);
    auto bytes_after = [&, x = 0.0](int steps) mutable {
      for (int step = 0; step < steps; ++step) {
        Cloud cloud = scene;
        cloud.origin.x = x += 16;
        map.Insert(cloud);
        map.Evict({{x, 0, 0}, 500, std::numeric_limits<uint64_t>::max()});
      }
      return static_cast<double>(map.Statistics().bytes);
    };
    const double early = bytes_after(128);
    EXPECT_LT(bytes_after(1024), 1.1 * early) << name;
  }
}

TEST(Plugins, RefuseTheMapsOfAnotherPluginAndOfANewerFormat) {
  const std::string saved = Subject(Plugin("ikd-tree"), kConfig).Save();
  FleetlioMap* map = nullptr;
  EXPECT_EQ(Plugin("openvdb").load(saved.data(), saved.size(), &map), FLEETLIO_MAP_BAD_DATA);
  EXPECT_EQ(LoadChanged(Plugin("ikd-tree"), saved, sizeof("ikd-tree"), 2), FLEETLIO_MAP_NEWER_DATA);
}

TEST(Plugins, LoadNonsenseUnderAGoodChecksumAsAWholeMapOrNotAtAll) {
  for (const char* name : kPlugins) {
    Subject map(Plugin(name), kConfig);
    map.Insert(Scenes(1, kConfig.cell_size_m).Structures({}, {}, 6));
    const std::string saved = map.Save();
    int refused = 0;
    for (size_t place = std::strlen(name) + 1 + sizeof(uint32_t); place < saved.size(); ++place) {
      for (const char byte : {'\x00', '\x7F', '\xFF'}) {
        const FleetlioMapStatus status = LoadChanged(Plugin(name), saved, place, byte);
        EXPECT_TRUE(status == FLEETLIO_MAP_OK || status == FLEETLIO_MAP_BAD_DATA) << name << " byte " << place;
        refused += status != FLEETLIO_MAP_OK;
      }
    }
    EXPECT_GT(refused, 50) << name;
  }
}

}  // namespace
}  // namespace fleetlio::plugin::conformance
