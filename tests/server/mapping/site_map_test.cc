#include <atomic>
#include <thread>

#include "tests/server/mapping/robot.h"

namespace fleetlio::testing {
namespace {

class CountingTiles final : public TileSource {
 public:
  std::vector<TileKey> Keys() const override { return CircleMap()->Keys(); }

  absl::StatusOr<Tile> Load(TileKey key) const override {
    ++loads;
    if (is_damaged) return absl::DataLossError("a tile is damaged");
    return CircleMap()->Load(key);
  }

  mutable std::atomic<size_t> loads = 0;
  bool is_damaged = false;
};

Vector3d LastPosition(const std::shared_ptr<const SiteMap>& site) {
  Robot robot({.site = site});
  robot.Drive(Circle(), 0, 30);
  return robot.moments.back().T_map_imu.value().translation;
}

TEST(Tile, KeepsMillimetresInUtmCoordinatesOfEitherSign) {
  for (const Vector3d& point : {Vector3d(699'999.9994, 9'876'543.2101, 8848.123), Vector3d(-0.001, -32, -400.5)}) {
    Tile tile{TileKey::Containing(point)};
    tile.Add(point, 0);
    EXPECT_LT((tile[0] - point).norm(), 1e-3);
    EXPECT_GE(std::min(tile.points[0].x, tile.points[0].y), 0);
  }
}

TEST(SiteMap, TwentyRobotsAtOnceLoadEachTileOnce) {
  const auto source = std::make_shared<CountingTiles>();
  const auto site = Site(source);
  std::vector<Vector3d> positions(20);
  {
    std::vector<std::jthread> robots;
    robots.reserve(positions.size());
    for (Vector3d& position : positions) robots.emplace_back([&] { position = LastPosition(site); });
  }
  EXPECT_EQ(source->loads, site->keys().size());
  EXPECT_THAT(positions, ::testing::Each(positions[0]));
}

TEST(SiteMap, GivesTheSameBitsWhateverItsBudget) {
  const auto starved = Site(CircleMap(), 0);
  EXPECT_EQ(LastPosition(starved), LastPosition(Site(CircleMap())));
  EXPECT_EQ(starved->resident_bytes(), 0);
}

TEST(SiteMap, PassesOnWhyATileCannotBeLoadedAndTriesAgainLater) {
  const auto source = std::make_shared<CountingTiles>();
  const auto site = Site(source);
  source->is_damaged = true;
  EXPECT_THAT([&] { LastPosition(site); },
              ::testing::ThrowsMessage<std::runtime_error>(::testing::HasSubstr("damaged")));
  source->is_damaged = false;
  EXPECT_NE(site->Surfaces({0, 0}), nullptr);
}

}  // namespace
}  // namespace fleetlio::testing
