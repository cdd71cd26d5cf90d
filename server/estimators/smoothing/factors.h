#pragma once

#include <functional>
#include <limits>

#include "server/estimators/iterated_update.h"
#include "server/estimators/smoothing/square_root.h"
#include "server/inertial/preintegration.h"

namespace fleetlio::smoothing {

// A term of a smoother's cost: one of Ceres's residual blocks.
struct Factor {
  Blocks blocks;
  // The whitened residual, and its analytic derivative by a step of the blocks.
  std::function<LinearCost(const Unknowns&)> linearize;
  // The residual's length beyond which Huber's loss applies.
  double huber = std::numeric_limits<double>::infinity();
};

// A cost that is linear in the step from `origin`: a prior, or a sweep's points reduced to as many rows as unknowns.
Factor LinearFactor(const Blocks& blocks, Unknowns origin, LinearCost cost);

// Says that each step from the origin is zero, independently of the others and with these standard deviations.
LinearCost IndependentCost(const VectorXd& sigmas);

// The points behind the equations, as six rows.
LinearCost PoseCost(const PoseEquations& equations);

// Ties state `begin` to the next one by the IMU's readings between them.
Factor ImuFactor(int begin, const Preintegration& imu);

// The cost of one state's points against a map that moves with the LiDAR of another, the anchor.
struct RelativeSweep {
  int anchor;
  int state;
  Pose T_map_anchor;

  // Where the unknowns put the state's LiDAR in the map.
  Pose PoseInMap(const Unknowns& unknowns) const;
};

// `cost` is of a step from PoseInMap(origin).
Factor RelativeSweepFactor(const RelativeSweep& sweep, const Unknowns& origin, const LinearCost& cost);

}  // namespace fleetlio::smoothing
