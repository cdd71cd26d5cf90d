#include "server/estimators/as_lio/soft_margin_map.h"

#include <gtest/gtest.h>

#include <set>

#include "client/simulation/random.h"
#include "server/geometry/so3.h"
#include "tests/server/sr_as_lio/drives.h"

namespace fleetlio::testing {
namespace {

Points Scattered(int count, double half_edge_m, uint64_t seed) {
  simulation::Random random({seed});
  Points points;
  for (int i = 0; i < count; ++i) {
    points.Append(half_edge_m * Vector3d{random.Uniform(-1, 1), random.Uniform(-1, 1), random.Uniform(-1, 1)});
  }
  return points;
}

TEST(SoftMarginMap, AgreesWithASearchOfEveryPoint) {
  constexpr double kVoxelM = 0.25;
  const auto voxel_of = [&](const Vector3d& point) -> Eigen::Array3d { return (point / kVoxelM).array().floor(); };
  for (const Vector3d& place : {Vector3d(0, 0, 0), Vector3d(-691'000.3, 5'334'000.7, 512)}) {
    const Pose pose{Exp({0.1, -0.2, 0.7}), place};
    const Points points = Scattered(100, 4, 1);
    SoftMarginMap map(kVoxelM, {});
    map.Insert(points, pose);
    const Points queries = Scattered(3000, 5, 2);
    std::set<double> weights;
    for (size_t i = 0; i < queries.size(); ++i) {
      double shell = 4;
      for (size_t j = 0; j < points.size(); ++j) {
        shell = std::min(shell, (voxel_of(pose * points[j]) - voxel_of(pose * queries[i])).abs().maxCoeff());
      }
      ASSERT_EQ(map.Overlap(pose * queries[i]), 1 - (shell / 4)) << i;
      weights.insert(1 - (shell / 4));
    }
    EXPECT_EQ(weights.size(), 5);
  }
}

TEST(SoftMarginMap, ForgetsWhatIsBeyondItsRadius) {
  SoftMarginMap map(0.2, {.radius_m = 20});
  Points here;
  here.Append(Vector3d::Zero());
  for (int x = 0; x <= 100; ++x) map.Insert(here, {.translation = Vector3d(x, 0, 0)});
  EXPECT_EQ(map.Overlap({75, 0, 0}), 0);
  EXPECT_EQ(map.Overlap({82, 0, 0}), 1);
}

TEST(SoftMarginMap, KeepsTheNearestBlocksWhenThereAreTooMany) {
  SoftMarginMap map(0.2, {.max_cells = 1000});
  Points points = Scattered(20'000, 50, 3);
  points.Append({1, 1, 1});
  map.Insert(points, {});
  EXPECT_LT(BytesOf(map).size(), 1000 * 80);
  EXPECT_EQ(map.Overlap({1, 1, 1}), 1);
}

}  // namespace
}  // namespace fleetlio::testing
