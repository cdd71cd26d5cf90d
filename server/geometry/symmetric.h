#pragma once

#include "server/geometry/algebra.h"

// Eigen's decompositions are slow to compile, so the few that the server needs are compiled here, once.
namespace fleetlio {

struct PrincipalAxes {
  Vector3d values;  // ascending
  Matrix3d axes;    // in the columns
};

PrincipalAxes Decompose(const Matrix3d& symmetric);

}  // namespace fleetlio
