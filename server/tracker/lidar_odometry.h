#pragma once

#include <span>
#include <vector>

#include "server/estimators/estimator.h"

namespace fleetlio {

// How the LiDAR turned between two times, in its own frame.
struct LidarTurn {
  Nanoseconds from_ns;
  Nanoseconds to_ns;
  Vector3d rotation_rad;
};

// The turns from the middle of each sweep to that of the next, found with no help from the IMU. Those that the scene
// does not pin down are left out. The sweeps should have been thinned to a few thousand points.
std::vector<LidarTurn> FindLidarTurns(std::span<const Sweep> sweeps, const EstimatorContext& context);

}  // namespace fleetlio
