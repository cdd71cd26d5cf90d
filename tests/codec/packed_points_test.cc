#include "proto/cpp/packed_points.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <random>
#include <set>

#include "proto/cpp/limits.h"

namespace fleetlio::testing {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

// Position and intensity.
using MapPoint = std::array<double, 4>;
using Origin = std::array<double, 3>;

constexpr double kFinestM = 1.0 / 1024;
constexpr Origin kUtm{500'000, 5'400'000, -30};

v1::PointSet SetOf(const std::vector<MapPoint>& points, const Origin& origin = {}) {
  v1::PointSet set;
  set.mutable_origin()->set_x(origin[0]);
  set.mutable_origin()->set_y(origin[1]);
  set.mutable_origin()->set_z(origin[2]);
  for (const auto& [x, y, z, intensity] : points) {
    set.add_x(x - origin[0]);
    set.add_y(y - origin[1]);
    set.add_z(z - origin[2]);
    set.add_intensity(intensity);
  }
  return set;
}

std::vector<MapPoint> ThroughPacking(const v1::PointSet& given, double resolution_m) {
  const absl::StatusOr<v1::PointSet> unpacked = codec::Unpack(codec::Pack(given, resolution_m));
  EXPECT_TRUE(unpacked.ok()) << unpacked.status();
  const v1::PointSet set = unpacked.value_or(v1::PointSet());
  std::vector<MapPoint> points(set.x_size());
  for (int i = 0; i < set.x_size(); ++i) {
    points[i] = {set.origin().x() + set.x(i), set.origin().y() + set.y(i), set.origin().z() + set.z(i),
                 set.intensity(i)};
  }
  return points;
}

// On the lattice that maps keep their points on.
std::vector<MapPoint> RandomMapPoints(size_t count, int extent_m, std::mt19937& random) {
  std::uniform_int_distribution<int> steps(-1024 * extent_m, 1024 * extent_m);
  std::vector<MapPoint> points(count);
  for (MapPoint& point : points) {
    for (size_t axis = 0; axis < 3; ++axis) point[axis] = kUtm[axis] + (kFinestM * steps(random));
    point[3] = random() % 256;
  }
  return points;
}

TEST(PackedPoints, AreExactAtTheFinestResolution) {
  std::mt19937 random(1);
  for (const int extent_m : {1, 100, 16'000}) {
    std::vector<MapPoint> points = RandomMapPoints(1000, extent_m, random);
    const std::vector<MapPoint> unpacked = ThroughPacking(SetOf(points, kUtm), kFinestM);
    std::ranges::sort(points);
    EXPECT_EQ(unpacked, points);
  }
}

TEST(PackedPoints, AreTheNearestGridPointsEachOnce) {
  std::mt19937 random(2);
  for (const double step_m : {0.003, 0.1, 0.25, 1.0, 7.0, 32.0}) {
    const std::vector<MapPoint> points = RandomMapPoints(2000, 10, random);
    std::set<Origin> expected;
    const auto nearest = [&](double value) { return std::floor((value / step_m) + 0.5); };
    for (const MapPoint& point : points) expected.insert({nearest(point[0]), nearest(point[1]), nearest(point[2])});
    const std::vector<MapPoint> unpacked = ThroughPacking(SetOf(points, kUtm), step_m);
    ASSERT_EQ(unpacked.size(), expected.size());
    auto point = unpacked.begin();
    for (const Origin& steps : expected) {
      for (size_t axis = 0; axis < 3; ++axis) ASSERT_NEAR((*point)[axis], step_m * steps[axis], 1e-5);
      ++point;
    }
  }
}

TEST(PackedPoints, DependOnNeitherOriginNorOrder) {
  std::mt19937 random(3);
  std::vector<MapPoint> points = RandomMapPoints(2000, 3, random);
  const std::string first = codec::Pack(SetOf(points, kUtm), 0.3).SerializeAsString();
  std::ranges::shuffle(points, random);
  EXPECT_EQ(codec::Pack(SetOf(points, {kUtm[0] + 17.125, kUtm[1] - 300, 0}), 0.3).SerializeAsString(), first);
}

TEST(PackedPoints, KeepTheBrightestOfMergedPoints) {
  EXPECT_THAT(ThroughPacking(SetOf({{1.1, 2, 3, 5}, {0.9, 2, 3, 9}, {1, 2, 3, 7}}), 1),
              ElementsAre(MapPoint{1, 2, 3, 9}));
}

TEST(PackedPoints, LeaveOutWhatHasNoPosition) {
  EXPECT_THAT(ThroughPacking(SetOf({{NAN, 0, 0, 1}, {1, 2, 3, NAN}, {0, INFINITY, 0, 1}}), 1),
              ElementsAre(MapPoint{1, 2, 3, 0}));
  EXPECT_THAT(ThroughPacking({}, 1), ElementsAre());
  EXPECT_TRUE(codec::Unpack({}).ok());
}

TEST(PackedPoints, AreRefusedWhenDamaged) {
  const v1::PackedPoints sound = codec::Pack(SetOf({{1, 2, 3, 4}, {5, 6, 7, 8}}), 1);
  const auto code_after = [&](auto damage) {
    v1::PackedPoints packed = sound;
    damage(packed);
    return codec::Unpack(packed).status().code();
  };
  using enum absl::StatusCode;
  EXPECT_EQ(code_after([](auto& packed) { packed.set_count(3); }), kInvalidArgument);
  EXPECT_EQ(code_after([](auto& packed) { packed.set_count(codec::kMaxCloudPoints + 1); }), kResourceExhausted);
  EXPECT_EQ(code_after([](auto& packed) { packed.set_step_m(0); }), kInvalidArgument);
  EXPECT_EQ(code_after([](auto& packed) { packed.set_intensity_step(NAN); }), kInvalidArgument);
  EXPECT_EQ(code_after([](auto& packed) { packed.mutable_origin()->set_y(INFINITY); }), kInvalidArgument);
  EXPECT_EQ(code_after([](auto& packed) { packed.mutable_data()->back() ^= 1; }), kInvalidArgument);
}

TEST(DeltaResolution, IsZeroOrWithinItsRange) {
  for (const double good : {0.0, kFinestM, 0.1, 32.0}) EXPECT_TRUE(codec::CheckDeltaResolution(good).ok()) << good;
  for (const double bad : {-1.0, 0.0009, 32.1, std::nan("")}) {
    EXPECT_TRUE(absl::IsInvalidArgument(codec::CheckDeltaResolution(bad))) << bad;
  }
  EXPECT_THAT(codec::CheckDeltaResolution(50).ToString(), AllOf(HasSubstr("is 50 m"), HasSubstr("to 32 m")));
}

}  // namespace
}  // namespace fleetlio::testing
