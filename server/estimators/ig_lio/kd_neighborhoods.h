#pragma once

#include <vector>

#include "server/sweep/surface_normals.h"

namespace fleetlio {

// GICP's original neighbourhoods, which iG-LIO's voxels replace: each point's 20 nearest, from a k-d tree of the sweep.
void GatherKdNeighborhoods(const Points& points, std::vector<Neighborhood>& neighborhoods);

}  // namespace fleetlio
