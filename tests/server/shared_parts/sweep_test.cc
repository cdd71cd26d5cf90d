#include <gtest/gtest.h>

#include <algorithm>

#include "server/geometry/so3.h"
#include "server/geometry/symmetric.h"
#include "server/sweep/deskew.h"
#include "server/sweep/sampling.h"
#include "server/sweep/surface_normals.h"
#include "server/sweep/voxel_filter.h"
#include "tests/server/support/numeric.h"

namespace fleetlio::testing {
namespace {

TEST(Sampling, StaysNearItsBudgetWhenTheProbesAreMisled) {
  constexpr size_t kPoints = 100'000;
  Points points;
  for (size_t i = 0; i < kPoints; ++i) points.Append({10, 0, 0});
  // Out of range wherever the sampler looks to judge the cloud.
  for (uint32_t i = 0; i < kChunkSize; ++i) points.x[(uint64_t{i * 0x9E3779B9} * kPoints) >> 32] = 1000;
  Points sample;
  SamplePoints(points, {}, {1000}, sample);
  EXPECT_LT(sample.size(), 5000);
}

TEST(Deskew, PutsEachPointWhereThePoseAtItsOwnTimeDoes) {
  Dice dice(1);
  const Pose start = dice.AnyPose();
  const Pose middle = start * Pose{Exp({0.1, 0.2, -0.1}), {0.7, 0, 0.1}};
  const Motion motion{{{1000, start}, {50'001'000, middle}, {100'001'000, middle * start.Inverse() * middle}}};
  const Pose T_imu_lidar = dice.AnyPose();
  const Pose T_odom_target = motion.poses.back().pose;
  for (const double span_s : {0.1, 0.0}) {
    Points points = dice.Cloud(1003, 10);
    for (float& time_s : points.time_s) time_s = static_cast<float>(dice.Uniform(0, span_s));
    Points deskewed;
    Deskew(points, 1000, motion, T_imu_lidar, T_odom_target, deskewed);
    for (size_t i = 0; i < points.size(); ++i) {
      const Vector3d expected = motion.At(1000 + FromSeconds(points.time_s[i])) * (T_imu_lidar * points[i]);
      ASSERT_LT((T_odom_target * deskewed[i] - expected).norm(), 3e-3) << i;
    }
  }
}

TEST(SamplePoints, MeetsItsBudgetWithinTheRangeLimitsAndFavoursFarPoints) {
  Dice dice(2);
  const Points points = dice.Cloud(50'001, 20);
  const RangeLimits limits{5, 25};
  double last_mean_range = 0;
  for (const int power : {0, 1, 2}) {
    Points sample;
    SamplePoints(points, limits, {3000, power}, sample);
    EXPECT_NEAR(sample.size(), 3000, 300);
    double mean_range = 0;
    for (size_t i = 0; i < sample.size(); ++i) {
      ASSERT_NEAR(sample[i].norm(), 15, 10);
      mean_range += sample[i].norm() / static_cast<double>(sample.size());
    }
    EXPECT_GT(mean_range, last_mean_range + 0.3);
    last_mean_range = mean_range;
  }
}

TEST(SamplePoints, KeepsAllOfASmallSweepInOrder) {
  const Points points = Dice(3).Cloud(777, 20);
  Points sample;
  SamplePoints(points, {0, 100}, {1000, 1}, sample);
  EXPECT_EQ(sample.x, points.x);
  EXPECT_EQ(sample.intensity, points.intensity);
}

TEST(VoxelFilter, GivesEachVoxelsMeanOrFirstPoint) {
  Points points;
  points.Append({0.1, 0.1, 0.1}, 10, 0.25);
  points.Append({-0.1, 0.1, 0.1}, 50, 0.5);
  points.Append({0.3, 0.5, 0.7}, 20, 0.75);
  VoxelFilter filter;
  Points thinned;
  filter.Centroids(points, 1, thinned);
  ASSERT_EQ(thinned.size(), 2);
  EXPECT_LT((thinned[0] - Vector3d(0.2, 0.3, 0.4)).norm(), 1e-6);
  EXPECT_EQ(std::pair(thinned.intensity[0], thinned.time_s[0]), std::pair(15.0F, 0.5F));
  filter.FirstOfEach(points, 1, points);
  EXPECT_EQ(points.intensity, (std::vector<float>{10, 50}));
}

TEST(SurfaceNormals, AgreeWithABruteForceFitToTheTwentySevenVoxels) {
  Dice dice(4);
  Points points = dice.Cloud(3000, 5);
  for (size_t i = 0; i < points.size(); ++i) points.z[i] = (0.4F * points.x[i]) + (0.02F * points.z[i]);
  points.Append({50, 50, 50});
  VoxelFilter filter;
  filter.Centroids(points, 0.5, points);
  std::vector<Neighborhood> neighborhoods;
  GatherVoxelNeighborhoods(points, filter.voxels(), neighborhoods);
  Normals normals;
  EstimateNormals(neighborhoods, 6, normals);

  EXPECT_TRUE(normals[points.size() - 1].isZero());
  const auto voxel = [&](size_t i) -> Vector3d { return (2 * points[i]).array().floor(); };
  for (size_t i = 0; i < points.size(); ++i) {
    int count = 0;
    Vector3d sum = Vector3d::Zero();
    Matrix3d outer = Matrix3d::Zero();
    for (size_t j = 0; j < points.size(); ++j) {
      if ((voxel(i) - voxel(j)).cwiseAbs().maxCoeff() > 1) continue;
      ++count;
      sum += points[j];
      outer += points[j] * points[j].transpose();
    }
    const Vector3d expected = Decompose(outer - sum * sum.transpose() / count).axes.col(0);
    ASSERT_NEAR(std::abs(normals[i].dot(expected)), count < 6 ? 0 : 1, 1e-4) << i;
  }
}

}  // namespace
}  // namespace fleetlio::testing
