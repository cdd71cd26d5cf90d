#include "server/geometry/s2.h"

#include "server/geometry/so3.h"

namespace fleetlio::s2 {

Basis TangentBasis(const Vector3d& g) {
  return RotationBetween(-Vector3d::UnitZ(), g).toRotationMatrix().leftCols<2>();
}

Vector3d Plus(const Vector3d& g, const Vector2d& step) { return Exp(TangentBasis(g) * step) * g; }

Vector2d Minus(const Vector3d& to, const Vector3d& from) {
  return TangentBasis(from).transpose() * Log(RotationBetween(from, to));
}

Basis PlusJacobian(const Vector3d& g) { return -Skew(g) * TangentBasis(g); }

}  // namespace fleetlio::s2
