#include <gtest/gtest.h>

#include <map>
#include <numbers>

#include "server/geometry/s2.h"
#include "server/geometry/so3.h"
#include "server/geometry/voxel_index.h"
#include "tests/server/support/numeric.h"

namespace fleetlio::testing {
namespace {

TEST(So3, LogUndoesExpAtEveryScale) {
  Dice dice(1);
  for (const double angle : {0.0, 1e-12, 1e-5, 1e-3, 1.0, std::numbers::pi - 1e-6}) {
    const Vector3d vector = angle * dice.Vector(1).normalized();
    EXPECT_LE((Log(Exp(vector)) - vector).norm(), 1e-12 * angle) << angle;
    EXPECT_LE((Log(Quaterniond(-Exp(vector).coeffs())) - vector).norm(), 1e-12 * angle) << angle;
  }
}

TEST(So3, LeftJacobianAgreesWithTheNumericOne) {
  Dice dice(2);
  for (const double scale : {1e-6, 0.01, 1.5}) {
    const Vector3d a = dice.Vector(scale);
    const auto change = [&](const Vector3d& d) { return Log(Exp(a + d) * Exp(-a)); };
    EXPECT_LT((NumericJacobian<3, 3>(change) - LeftJacobian(a)).norm(), 1e-7);
    EXPECT_LT((InverseLeftJacobian(a) * LeftJacobian(a) - Matrix3d::Identity()).norm(), 1e-9);
  }
}

TEST(So3, RotationBetweenTurnsOppositeVectorsToo) {
  const Vector3d from(0.3, -2, 1);
  for (const Vector3d& to : {Vector3d(1, 2, 3), Vector3d(2 * from), Vector3d(-from)}) {
    EXPECT_LT(((RotationBetween(from, to) * from).normalized() - to.normalized()).norm(), 1e-12);
  }
}

TEST(S2, StepsKeepTheLengthAndHaveTheStatedJacobian) {
  const Vector3d g(1, -2, -9.5);
  const Vector2d step(0.2, -0.1);
  EXPECT_NEAR(s2::Plus(g, step).norm(), g.norm(), 1e-12);
  EXPECT_LT((s2::Minus(s2::Plus(g, step), g) - step).norm(), 1e-12);
  const auto moved = [&](const Vector2d& d) { return s2::Plus(g, d); };
  EXPECT_LT((NumericJacobian<3, 2>(moved) - s2::PlusJacobian(g)).norm(), 1e-7);
}

TEST(Pose, InverseAndMinusUndoTheirOperations) {
  Dice dice(3);
  const Pose a = dice.AnyPose();
  const Pose b = dice.AnyPose();
  EXPECT_LT((a.Inverse() * (a * b)).Minus(b).norm(), 1e-12);
  EXPECT_LT(a.Plus(b.Minus(a)).Minus(b).norm(), 1e-12);
}

TEST(Transform, AgreesWithDoublePrecisionForEveryLengthOfTail) {
  Dice dice(4);
  for (size_t count = 0; count < 40; ++count) {
    const Points points = dice.Cloud(count, 50);
    const Pose pose = dice.AnyPose();
    Points moved;
    Transform(FloatPose(pose), points, moved);
    ASSERT_EQ(moved.size(), count);
    for (size_t i = 0; i < count; ++i) EXPECT_LT((moved[i] - pose * points[i]).norm(), 1e-4);
  }
}

TEST(VoxelIndex, NumbersVoxelsLikeAnOrderedMapAndFindsNeighbours) {
  Dice dice(5);
  VoxelIndex index;
  for (const size_t count : {5000, 0, 30}) {
    const Points points = dice.Cloud(count, 4);
    index.Assign(points, 0.5F);
    std::map<std::array<double, 3>, uint32_t> numbers;
    for (size_t i = 0; i < count; ++i) {
      const Vector3d voxel = (points[i] * 2).array().floor();
      ASSERT_EQ(index.voxel_of_point(i),
                numbers.try_emplace({voxel.x(), voxel.y(), voxel.z()}, numbers.size()).first->second);
    }
    ASSERT_EQ(index.size(), numbers.size());
    for (const auto& [voxel, number] : numbers) {
      const auto neighbor = numbers.find({voxel[0] - 1, voxel[1], voxel[2] + 1});
      EXPECT_EQ(index.Find(index.key(number) + VoxelIndex::Step(-1, 0, 1)),
                neighbor == numbers.end() ? VoxelIndex::kAbsent : neighbor->second);
    }
  }
}

}  // namespace
}  // namespace fleetlio::testing
