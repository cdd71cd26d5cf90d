#include <gtest/gtest.h>

#include "server/estimators/neighbor_planes.h"
#include "server/estimators/supervisor.h"
#include "server/geometry/symmetric.h"
#include "tests/server/support/numeric.h"
#include "tests/server/support/simulated.h"

namespace fleetlio::testing {
namespace {

Planes AnyPlanes(size_t count, Dice& dice) {
  Planes planes{.origin = {1, -2, 3}};
  planes.Resize(count);
  for (size_t i = 0; i < count; ++i) {
    const Eigen::Vector3f normal = dice.Vector(1).normalized().cast<float>();
    std::tie(planes.normal.x[i], planes.normal.y[i], planes.normal.z[i]) =
        std::tuple(normal.x(), normal.y(), normal.z());
    planes.offset[i] = static_cast<float>(dice.Uniform(-5, 5));
    planes.weight[i] = static_cast<float>(dice.Uniform(0, 100));
  }
  return planes;
}

TEST(LinearizePlanes, AgreesWithNumericJacobians) {
  Dice dice(1);
  const Points points = dice.Cloud(301, 10);
  Planes planes = AnyPlanes(points.size(), dice);
  const Pose pose = dice.AnyPose();
  PoseEquations expected;
  for (size_t i = 0; i < points.size(); ++i) {
    const auto distance = [&](const Vector6d& step) {
      return Eigen::Matrix<double, 1, 1>(planes.normal[i].dot(pose.Plus(step) * points[i] - planes.origin) +
                                         planes.offset[i]);
    };
    const Vector6d row = NumericJacobian<1, 6>(distance).transpose();
    expected += {planes.weight[i] * row * row.transpose(), planes.weight[i] * distance(Vector6d::Zero())[0] * row};
  }
  const PoseEquations actual = LinearizePlanes(points, pose, {}, planes);
  EXPECT_TRUE(actual.information.isApprox(expected.information, 1e-4));
  EXPECT_TRUE(actual.gradient.isApprox(expected.gradient, 1e-4));
}

TEST(IterateUpdate, IsTheKalmanUpdateForALinearMeasurement) {
  const ErrorMatrix root = ErrorMatrix::Random();
  Belief prior{{}, 1e-4 * (root.lazyProduct(root.transpose()) + ErrorMatrix::Identity())};
  prior.FixGravity();
  const Vector3d measured(0.01, -0.02, 0.005);
  constexpr double kVariance = 1e-4;
  const auto linearize = [&](const Pose& pose, int /*iteration*/) {
    PoseEquations equations;
    equations.information.bottomRightCorner<3, 3>() = Matrix3d::Identity() / kVariance;
    equations.gradient.tail<3>() = (pose.translation - measured) / kVariance;
    return equations;
  };
  const Posterior posterior = IterateUpdate(prior, linearize, {});

  const Matrix3d innovation = prior.covariance.block<3, 3>(kPosition, kPosition) + kVariance * Matrix3d::Identity();
  const Eigen::Matrix<double, kErrorSize, 3> gain = prior.covariance.middleCols<3>(kPosition) * innovation.inverse();
  const ErrorVector step = gain * measured;
  ErrorMatrix reset = ErrorMatrix::Identity();
  reset.topLeftCorner<3, 3>() =
      NumericJacobian<3, 3>([&](const Vector3d& d) { return Log(Exp(step.head<3>() + d) * Exp(-step.head<3>())); });
  const ErrorMatrix before_reset = prior.covariance - gain.lazyProduct(prior.covariance.middleRows<3>(kPosition));
  const ErrorMatrix half = reset.lazyProduct(before_reset);
  EXPECT_TRUE(posterior.belief.state.Minus(prior.state).isApprox(step, 1e-9));
  EXPECT_TRUE(posterior.belief.covariance.isApprox(half.lazyProduct(reset.transpose()), 1e-7));
  EXPECT_TRUE(posterior.belief.state.gravity == prior.state.gravity);
  EXPECT_EQ(posterior.iterations, 2);
}

TEST(FitNeighborPlanes, FindsASlantedPlaneAndNothingOutOfReach) {
  Dice dice(2);
  const Pose T_odom_plane = dice.AnyPose();
  Points surface = dice.Cloud(3000, 3);
  std::ranges::fill(surface.z, 0.0F);
  Map map(*BuiltPlugins().Find("").value(), {1, 0.15, 20, 0}, {});
  map.Insert(surface, T_odom_plane);
  Points queries;
  queries.Append({0.5, -1, 0.2});
  queries.Append({0, 0, 5});
  Planes planes;
  NeighborShapes shapes;
  FitNeighborPlanes(map, queries, T_odom_plane, {}, planes, shapes);
  LinearizePlanes(queries, T_odom_plane, {}, planes);
  EXPECT_NEAR(std::abs(planes.distance[0]), 0.2, 1e-3);
  EXPECT_GT(shapes.planarity[0], 0.6);
  EXPECT_LT(shapes.deviation_m[0], 2e-3);
  EXPECT_EQ(planes.weight, (std::vector<float>{1, 0}));
}

TEST(WeighEvidence, NamesATunnelsAxisDespiteNoisyNormals) {
  Dice dice(3);
  const Quaterniond R_odom_tunnel = dice.AnyPose().rotation;
  Points normals;
  for (int i = 0; i < 3000; ++i) {
    normals.Append(R_odom_tunnel * Vector3d(dice.Uniform(-0.2, 0.2), std::cos(i), std::sin(i)).normalized());
  }
  const auto weigh = [&] {
    return WeighEvidence({normals.x, normals.y, normals.z}, std::vector(normals.size(), 0.01F), 1);
  };
  ASSERT_TRUE(weigh().weak_direction);
  EXPECT_GT(std::abs(weigh().weak_direction->dot(R_odom_tunnel * Vector3d::UnitX())), 0.999);
  EXPECT_EQ(Grade(weigh()), Health::kDegraded);

  for (int i = 0; i < 100; ++i) normals.Append(R_odom_tunnel * Vector3d::UnitX());
  EXPECT_EQ(Grade(weigh()), Health::kTracking);
}

}  // namespace
}  // namespace fleetlio::testing
