#include "server/estimators/iterated_update.h"

#include "server/base/cpu_meter.h"
#include "server/geometry/so3.h"
#include "server/geometry/symmetric.h"

namespace fleetlio {
namespace {

constexpr double kTypicalRangeM = 10;

// How a step in the tangent space of a pose follows from one in that of the prior, which is `error` away.
Matrix6d StepByPriorStep(const ErrorVector& error) {
  Matrix6d jacobian = Matrix6d::Identity();
  jacobian.topLeftCorner<3, 3>() = LeftJacobian(error.segment<3>(kRotation));
  return jacobian;
}

ErrorMatrix ResetCovariance(ErrorMatrix covariance, const ErrorVector& error) {
  const Matrix3d jacobian = LeftJacobian(error.segment<3>(kRotation));
  covariance.middleRows<3>(kRotation) = jacobian.lazyProduct(covariance.middleRows<3>(kRotation)).eval();
  covariance.middleCols<3>(kRotation) = covariance.middleCols<3>(kRotation).lazyProduct(jacobian.transpose()).eval();
  return 0.5 * (covariance + covariance.transpose());
}

}  // namespace

// The measurement sees only the pose, so the iteration has six unknowns and the rest follow by their correlation.
Posterior IterateUpdate(const Belief& prior, Linearizer linearize, const IterationLimits& limits) {
  const CpuScope stage(Stage::kSolve);
  const Matrix6d prior_covariance = prior.covariance.topLeftCorner<6, 6>();
  const Matrix6d prior_information = InvertSymmetric(prior_covariance);
  const Eigen::Matrix<double, kErrorSize, 6> by_pose = prior.covariance.leftCols<6>().lazyProduct(prior_information);

  ErrorVector error = ErrorVector::Zero();
  Matrix6d covariance = prior_covariance;
  int iteration = 0;
  while (iteration < limits.max_iterations) {
    const PoseEquations equations = linearize(prior.state.T_odom_imu.Plus(error.head<6>()), iteration++);
    const Matrix6d jacobian = StepByPriorStep(error);
    const Matrix6d information = jacobian.transpose() * equations.information * jacobian;
    covariance = InvertSymmetric(prior_information + information);
    const Vector6d step =
        -covariance * (jacobian.transpose() * equations.gradient + prior_information * error.head<6>());
    error += by_pose.lazyProduct(step);
    const bool settled =
        step.head<3>().norm() < limits.rotation_step_rad && step.tail<3>().norm() < limits.position_step_m;
    if (!step.allFinite() || (settled && iteration >= limits.min_iterations)) break;
  }
  const Eigen::Matrix<double, kErrorSize, 6> gained = by_pose.lazyProduct(Matrix6d(prior_covariance - covariance));
  return {{prior.state.Plus(error), ResetCovariance(prior.covariance - gained.lazyProduct(by_pose.transpose()), error)},
          iteration};
}

double Displacement(const Pose& from, const Pose& to) {
  const Vector6d step = to.Minus(from);
  return (kTypicalRangeM * step.head<3>().norm()) + step.tail<3>().norm();
}

}  // namespace fleetlio
