#pragma once

#include <span>

#include "server/estimators/smoothing/factors.h"

namespace fleetlio::smoothing {

// Minimises the factors' cost over the `free` blocks by Ceres's Levenberg-Marquardt, starting from `start`. Every free
// block must be in a factor, and every factor must have one. Where the cost is not finite, the start is the result.
Unknowns Solve(std::span<const Factor> factors, const Unknowns& start, const Blocks& free, int max_steps);

}  // namespace fleetlio::smoothing
