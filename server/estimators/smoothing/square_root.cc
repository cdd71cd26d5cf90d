#include "server/estimators/smoothing/square_root.h"

#include <Eigen/Cholesky>

namespace fleetlio::smoothing {
namespace {

// Keeps a direction that nothing constrains from dividing by zero: it adds a micrometre to a covariance, and to an
// information as little as a deviation of 1000 km.
constexpr double kLeastDiagonal = 1e-12;

Eigen::LLT<MatrixXd> Factorize(MatrixXd& matrix, double rounding) {
  matrix.diagonal().array() = (matrix.diagonal().array() * (1 + rounding)) + kLeastDiagonal;
  return Eigen::LLT<MatrixXd>(matrix);
}

VectorXd SolveLower(const Eigen::LLT<MatrixXd>& cholesky, VectorXd vector) {
  cholesky.matrixL().solveInPlace(vector);
  return vector;
}

}  // namespace

LinearCost SquareRoot(MatrixXd information, const VectorXd& gradient, double rounding) {
  const Eigen::LLT<MatrixXd> cholesky = Factorize(information, rounding);
  LinearCost cost{cholesky.matrixU(), SolveLower(cholesky, gradient)};
  if (cholesky.info() != Eigen::Success || !cost.jacobian.allFinite() || !cost.residual.allFinite()) {
    cost.jacobian.setZero();
    cost.residual.setZero();
  }
  return cost;
}

MatrixXd InverseRoot(const MatrixXd& matrix) {
  MatrixXd root = matrix;
  const Eigen::LLT<MatrixXd> cholesky = Factorize(root, kDoubleRounding);
  for (int i = 0; i < root.cols(); ++i) root.col(i) = SolveLower(cholesky, VectorXd::Unit(root.rows(), i));
  return root;
}

MatrixXd Covariance(const LinearCost& cost) {
  const MatrixXd root = InverseRoot(cost.jacobian.transpose().lazyProduct(cost.jacobian));
  return root.transpose().lazyProduct(root);
}

}  // namespace fleetlio::smoothing
