#pragma once

#include "server/geometry/algebra.h"

namespace fleetlio {

// Skew(a) * b is the cross product of a and b.
Matrix3d Skew(const Vector3d& a);

Quaterniond Exp(const Vector3d& rotation_vector);
Vector3d Log(const Quaterniond& rotation);

// Exp(a + d) = Exp(LeftJacobian(a) * d) * Exp(a), to first order in d. The right Jacobian is LeftJacobian(-a).
Matrix3d LeftJacobian(const Vector3d& a);
Matrix3d InverseLeftJacobian(const Vector3d& a);

// The smallest rotation that turns `from` into the direction of `to`.
Quaterniond RotationBetween(const Vector3d& from, const Vector3d& to);

}  // namespace fleetlio
