#include "server/geometry/symmetric.h"

#include <Eigen/Eigenvalues>

namespace fleetlio {

PrincipalAxes Decompose(const Matrix3d& symmetric) {
  Eigen::SelfAdjointEigenSolver<Matrix3d> solver;
  solver.computeDirect(symmetric);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

}  // namespace fleetlio
