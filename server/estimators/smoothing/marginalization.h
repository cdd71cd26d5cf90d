#pragma once

#include <span>

#include "server/estimators/smoothing/factors.h"

namespace fleetlio::smoothing {

// What the factors say about the `kept` blocks whatever the `dropped` ones are: the Schur complement of their
// linearisation at `origin`, without any robust loss. Blocks in neither list count as known.
LinearCost Marginalize(std::span<const Factor> factors, const Unknowns& origin, const Blocks& dropped,
                       const Blocks& kept);

}  // namespace fleetlio::smoothing
