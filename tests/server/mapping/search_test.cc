#include <hwy/targets.h>

#include <random>
#include <set>

#include "server/mapping/place_search.h"
#include "tests/server/mapping/robot.h"

namespace fleetlio::testing {
namespace {

TEST(OccupancyPyramid, CountsLikeAPlainLoopOnEveryInstructionSetAndEachLevelBoundsTheNext) {
  const auto site = Site(CircleMap());
  MapView view(*site, {0, 0});
  const OccupancyPyramid pyramid(view);
  const auto is_occupied = [&](const Eigen::Vector3i& cell) {
    const SurfaceTile* tile = view.TileAt(cell.x() >> 6, cell.y() >> 6);
    return tile != nullptr && ((tile->heights(cell.x() & 63, cell.y() & 63) >> (cell.z() & 63)) & 1) != 0;
  };
  std::mt19937 random(1);
  std::uniform_real_distribution<double> within(-kLandmarkRangeM, kLandmarkRangeM);
  int highest = 0;
  const std::vector<int64_t> targets = hwy::SupportedAndGeneratedTargets();
  for (size_t trial = 0; trial < 50 * targets.size(); ++trial) {
    hwy::SetSupportedTargetsForTest(targets[trial % targets.size()]);
    std::vector<Vector3d> points(OccupancyPyramid::kMaxPoints);
    for (Vector3d& point : points) point = {within(random), within(random), within(random) / 10};
    const int x = random() % kTileCells;
    const int y = random() % kTileCells;
    const int height = random() % 8;
    const int expected = std::ranges::count_if(points, [&](const Vector3d& point) {
      const Eigen::Vector3i cell = (point / kCellSizeM).array().floor().cast<int>();
      bool hits = false;
      for (int i = 0; i < 8; ++i) {
        hits |= is_occupied(cell + Eigen::Vector3i(x + (i & 1), y + ((i >> 1) & 1), height + (i >> 2)));
      }
      return hits;
    });
    highest = std::max(highest, expected);
    int beneath = expected;
    for (int level = 0; level < OccupancyPyramid::kLevels; ++level) {
      std::vector<OccupancyPyramid::Offset> offsets(points.size());
      for (size_t i = 0; i < points.size(); ++i) offsets[i] = OccupancyPyramid::OffsetOf(points[i], level);
      const auto square = pyramid.Count(offsets, level, (x >> level) & ~1, (y >> level) & ~1);
      const int count = square[(2 * ((x >> level) & 1)) + ((y >> level) & 1)].Highest(Heights{1} << height).count;
      EXPECT_TRUE(level == 0 ? count == expected : count >= beneath) << level;
      beneath = count;
    }
  }
  hwy::SetSupportedTargetsForTest(0);
  EXPECT_GT(highest, 5);
}

// A million tiles that are made when asked for. All are bare ground, but for those of the circle's yard.
class VastMap final : public TileSource {
 public:
  std::vector<TileKey> Keys() const override {
    std::vector<TileKey> keys(1'000'000);
    for (int i = 0; i < 1'000'000; ++i) keys[i] = {(i / 1000) - 500, (i % 1000) - 500};
    return keys;
  }

  absl::StatusOr<Tile> Load(TileKey key) const override {
    ++loads;
    return CircleMap()->Load(key).value_or(Tile{key, {{1, 1, 0}}});
  }

  mutable int loads = 0;
};

TEST(Search, LoadsFewTilesForEachSweepOfAVastMapAndAHintMakesItQuick) {
  constexpr size_t kBudgetBytes = size_t{8} << 20;
  const auto source = std::make_shared<VastMap>();
  const auto site = Site(source, kBudgetBytes);
  Robot robot({.site = site});
  for (int i = 0; i < 25; ++i) {
    source->loads = 0;
    robot.Drive(Circle(), i, i + 1);
    EXPECT_LE(source->loads, 40);
    EXPECT_LE(site->resident_bytes(), kBudgetBytes);
  }
  EXPECT_GT(source->loads, 0);
  EXPECT_EQ(robot.status(), LocalizationStatus::kSearching);
  ASSERT_TRUE(robot.mapper->AddHint({LevelPose({20, 0, 0}), 30}).ok());
  robot.Drive(Circle(), 25, 60);
  EXPECT_EQ(robot.status(), LocalizationStatus::kLocalized);
}

TEST(Search, FindsARobotInASparseMapMadeElsewhere) {
  auto tiles = std::make_shared<MemoryTiles>();
  std::set<std::array<int, 3>> taken;
  ForEachPoint(*CircleMap(), [&](const Vector3d& point) {
    const Eigen::Array3i voxel = (point / 0.4).array().floor().cast<int>();
    if (taken.insert({voxel.x(), voxel.y(), voxel.z()}).second) tiles->Add(point);
  });
  tiles->Add({3, 3, -1e7});
  Robot robot({.site = Site(tiles)});
  robot.Drive(Circle(), 0, 50);
  EXPECT_EQ(robot.status(), LocalizationStatus::kLocalized);
  EXPECT_LT(robot.WorstLiveErrorM(), 0.05);
}

}  // namespace
}  // namespace fleetlio::testing
