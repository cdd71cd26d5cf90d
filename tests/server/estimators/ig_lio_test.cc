#include <gtest/gtest.h>

#include <set>

#include "server/estimators/ig_lio/gicp.h"
#include "tests/server/support/numeric.h"
#include "tests/server/support/simulated.h"

namespace fleetlio::testing {
namespace {

Matrix3d PlaneCovariance(const Vector3d& normal) {
  return normal.squaredNorm() * Matrix3d::Identity() - 0.999 * normal * normal.transpose();
}

class GicpTest : public ::testing::Test {
 protected:
  // Every third point has no normal, and so is matched point to plane.
  GicpTest() {
    Points normals;
    Points means;
    gaussians.Resize(surfaces.points.size());
    for (size_t i = 0; i < surfaces.points.size(); ++i) {
      normals.Append(i % 3 == 0 ? Vector3d::Zero() : dice.Vector(1).normalized());
      means.Append(pose * surfaces.points[i] + dice.Vector(0.2));
      const Matrix3d c = voxel_covariances.emplace_back(PlaneCovariance(dice.Vector(1).normalized()));
      const double members[] = {c(0, 0), c(0, 1), c(0, 2), c(1, 1), c(1, 2), c(2, 2)};
      for (int k = 0; k < 6; ++k) gaussians.covariance[k][i] = static_cast<float>(members[k]);
      gaussians.weight[i] = 1;
    }
    surfaces.normals = {normals.x, normals.y, normals.z};
    gaussians.mean = {means.x, means.y, means.z};
  }

  PoseEquations NumericEquations(double max_chi_squared) const {
    PoseEquations equations;
    for (size_t i = 0; i < surfaces.points.size(); ++i) {
      const auto residual = [&](const Vector6d& step) -> Vector3d {
        return pose.Plus(step) * surfaces.points[i] - gaussians.mean[i];
      };
      const Matrix3d information =
          (voxel_covariances[i] + PlaneCovariance(pose.rotation * surfaces.normals[i]) + 1e-3 * Matrix3d::Identity())
              .inverse();
      const Vector3d r = residual(Vector6d::Zero());
      if (r.dot(information * r) > max_chi_squared) continue;
      const Eigen::Matrix<double, 3, 6> jacobian = NumericJacobian<3, 6>(residual);
      equations += {jacobian.transpose() * information * jacobian, jacobian.transpose() * information * r};
    }
    return equations;
  }

  Dice dice{1};
  Pose pose = dice.AnyPose();
  SurfacePoints surfaces{dice.Cloud(301, 10)};
  std::vector<Matrix3d> voxel_covariances;
  Gaussians gaussians;
};

TEST_F(GicpTest, AgreesWithNumericJacobiansWithAndWithoutTheChiSquaredTest) {
  for (const float bound : {1e9F, 7.815F}) {
    const PoseEquations expected = NumericEquations(bound);
    const PoseEquations actual = LinearizeGicp(surfaces, pose, {.max_chi_squared = bound}, gaussians);
    EXPECT_TRUE(actual.information.isApprox(expected.information, 2e-3));
    EXPECT_TRUE(actual.gradient.isApprox(expected.gradient, 2e-3));
  }
  EXPECT_FALSE(NumericEquations(7.815).gradient.isApprox(NumericEquations(1e9).gradient, 0.1));
}

TEST(IgLio, EachAblationTracksAndIsAnotherMethod) {
  const Simulated data({.motion = simulation::Motion::kMoving, .duration_s = 2});
  std::set<double> errors;
  for (const OptionValues& options : std::vector<OptionValues>{
           {}, {{"ig_lio.metric", "ndt"}}, {{"ig_lio.metric", "vgicp"}}, {{"ig_lio.covariances", "kd-tree"}}}) {
    const double error = data.DriftM(data.Run("ig-lio", options));
    EXPECT_LT(error, 0.1) << ::testing::PrintToString(options);
    errors.insert(error);
  }
  EXPECT_EQ(errors.size(), 4);
}

}  // namespace
}  // namespace fleetlio::testing
