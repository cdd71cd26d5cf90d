#pragma once

#include "server/base/archive.h"
#include "server/estimators/smoothing/unknowns.h"

// The smoothers' one decomposition, Cholesky's, which is slow to compile.
namespace fleetlio::smoothing {

// The cost |jacobian * step + residual|^2 / 2.
struct LinearCost {
  MatrixXd jacobian;
  VectorXd residual;

  void Serialize(Archive& archive) { archive(jacobian, residual); }
};

// How far rounding may have moved a sum of many products, relative to the diagonal.
inline constexpr double kFloatRounding = 1e-5;
inline constexpr double kDoubleRounding = 1e-13;

// The cost step' information step / 2 + gradient' step, but for a constant, with an upper triangular Jacobian. The
// information may be singular, as `rounding` is added to it. Of one that is not even semi-definite, the cost is zero.
LinearCost SquareRoot(MatrixXd information, const VectorXd& gradient, double rounding);

// The W for which W' W is the inverse of a positive definite matrix. It whitens a residual of that covariance.
MatrixXd InverseRoot(const MatrixXd& matrix);

// The covariance of the step that minimises the cost.
MatrixXd Covariance(const LinearCost& cost);

}  // namespace fleetlio::smoothing
