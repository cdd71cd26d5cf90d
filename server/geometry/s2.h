#pragma once

#include "server/geometry/algebra.h"

// The sphere on which gravity lies: its length is known, so it has two degrees of freedom. The chart is smooth
// everywhere but straight up, where gravity in a level frame never points.
namespace fleetlio::s2 {

using Basis = Eigen::Matrix<double, 3, 2>;

// Two orthonormal rotation axes at right angles to `g`.
Basis TangentBasis(const Vector3d& g);

Vector3d Plus(const Vector3d& g, const Vector2d& step);
// Plus(from, Minus(to, from)) is `to`.
Vector2d Minus(const Vector3d& to, const Vector3d& from);
// The derivative of Plus(g, step) at a zero step.
Basis PlusJacobian(const Vector3d& g);

}  // namespace fleetlio::s2
