#include "server/sweep/features.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <numbers>
#include <numeric>
#include <random>

#include "server/sweep/rings.h"
#include "tests/server/support/simulated.h"

namespace fleetlio::testing {
namespace {

constexpr double kWallM = 10;
constexpr double kPoleM = 4;

// A square room with a thin pole along the x axis, as sixteen beams that fire together see it.
Sweep Room() {
  Sweep sweep;
  for (int column = -450; column < 450; ++column) {
    const double azimuth = std::remainder((column + 200) * std::numbers::pi / 450, 2 * std::numbers::pi);
    const Vector3d level(std::cos(azimuth), std::sin(azimuth), 0);
    const double reach = std::abs(azimuth) < 0.01 ? kPoleM : kWallM / level.cwiseAbs().maxCoeff();
    for (uint16_t ring = 0; ring < 16; ++ring) {
      sweep.points.Append(reach * (level + Vector3d(0, 0, 0.02 * (ring - 8))));
      sweep.ring.push_back(ring);
    }
  }
  return sweep;
}

Sweep Shuffled(const Sweep& sweep) {
  std::vector<size_t> order(sweep.points.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::shuffle(order, std::mt19937(1));
  Sweep shuffled;
  for (const size_t i : order) shuffled.points.Append(sweep.points, i);
  return shuffled;
}

Points FeaturesOf(const Sweep& sweep, double voxel_size_m = 0.05) {
  return FeatureExtractor({.points = 100'000, .voxel_size_m = voxel_size_m}, {}).Extract(sweep, {{TimedPose{}}}, {}, 0);
}

size_t CountNear(const Points& points, const Vector2d& place, double radius_m) {
  size_t count = 0;
  for (size_t i = 0; i < points.size(); ++i) count += (points[i].head<2>() - place).norm() < radius_m ? 1 : 0;
  return count;
}

TEST(Rings, AreRecoveredFromElevation) {
  const Sweep sweep = Simulated(Mounted(simulation::Motion::kMoving, 0.1)).sweeps[0];
  const std::vector<uint16_t> recovered = RecoverRings(sweep.points);
  ASSERT_EQ(recovered.size(), sweep.ring.size());
  std::map<uint16_t, uint16_t> number_of_ring;
  for (size_t i = 0; i < recovered.size(); ++i) {
    ASSERT_EQ(number_of_ring.emplace(sweep.ring[i], recovered[i]).first->second, recovered[i]);
  }
  const auto fails_to_rise = [](const auto& lower, const auto& upper) { return lower.second >= upper.second; };
  EXPECT_EQ(std::ranges::adjacent_find(number_of_ring, fails_to_rise), number_of_ring.end());
}

TEST(Rings, AreNotInventedForARosette) {
  simulation::Scenario scenario{.duration_s = 0.1};
  scenario.lidars[0] = {.pattern = simulation::ScanPattern::kRosette, .beams = 6, .columns = 4000};
  EXPECT_TRUE(RecoverRings(Simulated(scenario).sweeps[0].points).empty());
}

TEST(Rings, ShuffledCloudHasNoScanLines) { EXPECT_TRUE(TraceScanLines(Shuffled(Room())).empty()); }

TEST(Features, AreTheWallsWithoutCornersPolesAndShadowEdges) {
  const Sweep room = Room();
  const Points features = FeaturesOf(room);
  EXPECT_GT(features.size(), 0.9 * room.points.size());
  for (const Vector2d& place : {Vector2d(kPoleM, 0), Vector2d(kWallM, kWallM), Vector2d(kWallM, 0)}) {
    EXPECT_GT(CountNear(room.points, place, 0.2), 0);
    EXPECT_EQ(CountNear(features, place, 0.2), 0) << place.transpose();
  }
}

TEST(Features, AreTheSameWithoutTheRingField) {
  Sweep room = Room();
  const Points with_rings = FeaturesOf(room);
  room.ring.clear();
  EXPECT_EQ(FeaturesOf(room).x, with_rings.x);
}

TEST(Features, WithoutScanLinesLeaveOutCornersToo) {
  const Points features = FeaturesOf(Shuffled(Room()), 0.7);
  EXPECT_GT(CountNear(features, {0, kWallM}, 0.5), 0);
  const Vector2d corner(kWallM, kWallM);
  EXPECT_LT(2 * CountNear(features, corner, 0.5), CountNear(features, {0, kWallM}, 0.5));
}

TEST(Features, OfTinyCloudsAndPointsAtTheOriginAreNone) {
  for (const size_t size : {0, 1, 11, 500}) {
    Sweep sweep;
    sweep.points.Resize(size);
    EXPECT_TRUE(FeaturesOf(sweep).empty());
  }
}

}  // namespace
}  // namespace fleetlio::testing
