#include "server/estimators/iterated_update.h"

#include "server/base/cpu_meter.h"
#include "server/geometry/so3.h"

namespace fleetlio {
namespace {

using Matrix9d = Eigen::Matrix<double, 9, 9>;

// The same cost as a function of the error from the prior, which is `error` at the point of linearisation.
MotionEquations AboutThePrior(MotionEquations equations, const ErrorVector& error) {
  const Matrix3d jacobian = LeftJacobian(error.segment<3>(kRotation));
  auto& [information, gradient] = equations;
  information.topRows<3>() = jacobian.transpose().lazyProduct(information.topRows<3>()).eval();
  information.leftCols<3>() = information.leftCols<3>().lazyProduct(jacobian).eval();
  gradient.head<3>() = (jacobian.transpose() * gradient.head<3>()).eval();
  gradient -= information.lazyProduct(error.head<9>());
  return equations;
}

ErrorMatrix ResetCovariance(ErrorMatrix covariance, const ErrorVector& error) {
  const Matrix3d jacobian = LeftJacobian(error.segment<3>(kRotation));
  covariance.middleRows<3>(kRotation) = jacobian.lazyProduct(covariance.middleRows<3>(kRotation)).eval();
  covariance.middleCols<3>(kRotation) = covariance.middleCols<3>(kRotation).lazyProduct(jacobian.transpose()).eval();
  return 0.5 * (covariance + covariance.transpose());
}

}  // namespace

// The measurement sees nine components, and the rest follow by their correlation. In this form the prior's covariance
// is never inverted.
Posterior IterateMotionUpdate(const Belief& prior, MotionLinearizer linearize, const IterationLimits& limits) {
  const CpuScope stage(Stage::kSolve);
  const Eigen::Matrix<double, kErrorSize, 9> correlation = prior.covariance.leftCols<9>();
  Eigen::Matrix<double, kErrorSize, 9> gain = Eigen::Matrix<double, kErrorSize, 9>::Zero();
  ErrorVector error = ErrorVector::Zero();
  MotionEquations equations;
  int iteration = 0;
  while (iteration < limits.max_iterations) {
    equations = AboutThePrior(linearize(prior.state.Plus(error), iteration++), error);
    const Matrix9d damping = Matrix9d::Identity() + equations.information.lazyProduct(correlation.topRows<9>());
    gain = correlation.lazyProduct(Matrix9d(damping.inverse()));
    const ErrorVector step = -gain.lazyProduct(equations.gradient) - error;
    error += step;
    const bool settled = step.segment<3>(kRotation).norm() < limits.rotation_step_rad &&
                         step.segment<3>(kPosition).norm() < limits.position_step_m;
    if (!step.allFinite() || (settled && iteration >= limits.min_iterations)) break;
  }
  const Eigen::Matrix<double, kErrorSize, 9> explained = gain.lazyProduct(equations.information);
  const ErrorMatrix covariance = prior.covariance - explained.lazyProduct(correlation.transpose());
  return {{prior.state.Plus(error), ResetCovariance(covariance, error)}, iteration};
}

Posterior IterateUpdate(const Belief& prior, Linearizer linearize, const IterationLimits& limits) {
  const auto widened = [&](const NavState& state, int iteration) {
    const PoseEquations of_pose = linearize(state.T_odom_imu, iteration);
    MotionEquations equations;
    equations.information.topLeftCorner<6, 6>() = of_pose.information;
    equations.gradient.head<6>() = of_pose.gradient;
    return equations;
  };
  return IterateMotionUpdate(prior, widened, limits);
}

double DoubtOf(const Belief& belief) {
  const ErrorVector sigmas = belief.covariance.diagonal().cwiseSqrt();
  return std::min(kMostDoubtM,
                  (kTypicalRangeM * sigmas.segment<3>(kRotation).maxCoeff()) + sigmas.segment<3>(kPosition).maxCoeff());
}

double Displacement(const Pose& from, const Pose& to) {
  const Vector6d step = to.Minus(from);
  return (kTypicalRangeM * step.head<3>().norm()) + step.tail<3>().norm();
}

}  // namespace fleetlio
