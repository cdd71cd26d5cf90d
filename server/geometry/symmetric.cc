#include "server/geometry/symmetric.h"

#include <Eigen/Eigenvalues>

namespace fleetlio {

PrincipalAxes Decompose(const Matrix3d& symmetric) {
  Eigen::SelfAdjointEigenSolver<Matrix3d> solver;
  solver.computeDirect(symmetric);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

// By blocks, since a 3 x 3 inverse has a closed form.
Matrix6d InvertSymmetric(const Matrix6d& matrix) {
  const Matrix3d top_inverse = matrix.topLeftCorner<3, 3>().inverse();
  const Matrix3d coupling = top_inverse * matrix.topRightCorner<3, 3>();
  const Matrix3d schur = matrix.bottomRightCorner<3, 3>() - matrix.bottomLeftCorner<3, 3>() * coupling;
  const Matrix3d bottom = schur.inverse();
  const Matrix3d corner = -coupling * bottom;
  Matrix6d inverse;
  inverse << top_inverse - corner * coupling.transpose(), corner, corner.transpose(), bottom;
  return inverse;
}

}  // namespace fleetlio
