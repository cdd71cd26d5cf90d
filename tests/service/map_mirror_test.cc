#include "client/cpp/map_mirror.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <random>

#include "proto/cpp/packed_points.h"
#include "tests/service/harness.h"

namespace fleetlio::testing {
namespace {

using client::MapMirror;
using Place = std::array<double, 3>;

void SetPlace(const Place& place, v1::Vector3& vector) {
  vector.set_x(place[0]);
  vector.set_y(place[1]);
  vector.set_z(place[2]);
}

v1::MapDelta DeltaOf(uint64_t revision, const std::vector<Place>& places, const Place& origin = {}) {
  v1::MapDelta delta;
  delta.set_revision(revision);
  v1::PointSet& added = *delta.mutable_added();
  SetPlace(origin, *added.mutable_origin());
  for (const Place& place : places) {
    added.add_x(static_cast<float>(place[0] - origin[0]));
    added.add_y(static_cast<float>(place[1] - origin[1]));
    added.add_z(static_cast<float>(place[2] - origin[2]));
  }
  return delta;
}

void AddBox(const Place& min, const Place& max, v1::MapDelta& delta) {
  v1::Box& box = *delta.add_removed();
  SetPlace(min, *box.mutable_min());
  SetPlace(max, *box.mutable_max());
}

TEST(MapMirror, HoldsAGridPointOnceHoweverOftenItComes) {
  MapMirror map;
  for (const auto& [revision, x] : {std::pair(1, 1.01), std::pair(2, 0.98), std::pair(3, 1.11)}) {
    v1::MapDelta delta = DeltaOf(revision, {{x, 2, 3}});
    *delta.mutable_packed_added() = codec::Pack(delta.added(), 0.1);
    delta.clear_added();
    ASSERT_EQ(map.Apply(delta), absl::OkStatus());
  }
  EXPECT_EQ(map.size(), 2);
}

TEST(MapMirror, RemovesExactlyWhatABoxHoldsFarFromTheOrigin) {
  std::mt19937 random(4);
  const Place origin = {-500'000, 5'400'000, 0};
  const auto near = [&](Place place, int reach) {
    for (double& coordinate : place) coordinate += static_cast<double>(random() % reach) - 8;
    return place;
  };
  MapMirror mirror;
  std::vector<Place> expected;
  for (uint64_t revision = 1; revision <= 200; ++revision) {
    std::vector<Place> added(30);
    std::ranges::generate(added, [&] { return near(origin, 24); });
    v1::MapDelta delta = DeltaOf(revision, added, origin);
    const Place min = near(origin, 24);
    const Place max = near(min, revision % 20 == 0 ? 4000 : 24);
    AddBox(min, max, delta);
    ASSERT_TRUE(mirror.Apply(delta).ok());

    expected.insert(expected.end(), added.begin(), added.end());
    std::erase_if(expected, [&](const Place& place) {
      return std::ranges::all_of(std::array{0, 1, 2}, [&](int i) { return min[i] <= place[i] && place[i] < max[i]; });
    });
    ASSERT_EQ(mirror.size(), expected.size());
  }
  std::vector<Place> held;
  for (const client::MapPoint& point : mirror.Points()) held.push_back({point.x, point.y, point.z});
  std::ranges::sort(held);
  std::ranges::sort(expected);
  EXPECT_EQ(held, expected);
}

TEST(MapMirror, CanKeepEverything) {
  for (const auto keep : {MapMirror::Keep::kWorkingMap, MapMirror::Keep::kEverything}) {
    MapMirror mirror(keep);
    v1::MapDelta second = DeltaOf(2, {{1, 1, 1}, {-1, 1, 1}});
    second.set_cleared(true);
    AddBox({0, -INFINITY, -INFINITY}, {INFINITY, INFINITY, INFINITY}, second);
    ASSERT_TRUE(mirror.Apply(DeltaOf(1, {{-5, 0, 0}})).ok() && mirror.Apply(second).ok());
    EXPECT_EQ(mirror.size(), keep == MapMirror::Keep::kEverything ? 3 : 1);
  }
}

TEST(MapMirror, TakesTheSnapshotOfAWatchThatReconnected) {
  for (const auto keep : {MapMirror::Keep::kWorkingMap, MapMirror::Keep::kEverything}) {
    MapMirror mirror(keep);
    v1::MapDelta snapshot = DeltaOf(1, {{1, 1, 1}});
    snapshot.set_cleared(true);
    for (int watch = 0; watch < 2; ++watch) {
      ASSERT_EQ(mirror.Apply(snapshot), absl::OkStatus());
      ASSERT_EQ(mirror.Apply(DeltaOf(2, {{2, 1, 1}})), absl::OkStatus());
    }
    EXPECT_EQ(mirror.size(), 2);
  }
}

TEST(MapMirror, RefusesAGapARepeatAndAMalformedDelta) {
  MapMirror mirror;
  ASSERT_TRUE(mirror.Apply(DeltaOf(1, {{1, 2, 3}})).ok());
  EXPECT_THAT(mirror.Apply(DeltaOf(3, {})), FailsWith(absl::StatusCode::kDataLoss, "3 came after revision 1"));
  EXPECT_FALSE(mirror.Apply(DeltaOf(1, {})).ok());
  EXPECT_FALSE(mirror.Apply(DeltaOf(2, {{NAN, 0, 0}})).ok());
  v1::MapDelta uneven = DeltaOf(2, {});
  uneven.mutable_added()->add_x(1);
  EXPECT_FALSE(mirror.Apply(uneven).ok());
  EXPECT_EQ(mirror.size(), 1);

  v1::MapDelta snapshot = DeltaOf(9, {});
  snapshot.set_cleared(true);
  EXPECT_TRUE(mirror.Apply(snapshot).ok());
  EXPECT_EQ(mirror.revision(), 9);
}

}  // namespace
}  // namespace fleetlio::testing
