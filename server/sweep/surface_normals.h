#pragma once

#include <vector>

#include "server/geometry/points.h"
#include "server/geometry/voxel_index.h"

namespace fleetlio {

// The count, sum and summed outer products of a point's neighbours, as offsets from the point.
struct Neighborhood {
  float count = 0;
  float sum[3] = {};
  float outer[6] = {};  // xx, xy, xz, yy, yz, zz

  void Add(float x, float y, float z) {
    const float products[] = {x * x, x * y, x * z, y * y, y * z, z * z};
    count += 1;
    sum[0] += x;
    sum[1] += y;
    sum[2] += z;
    for (int i = 0; i < 6; ++i) outer[i] += products[i];
  }
};

// iG-LIO's voxel-based estimator (Chen et al. 2024, section II-D): a centroid's neighbours are those of the 27 voxels
// around it, which costs no search and cannot reach far-off points in a sparse sweep.
void GatherVoxelNeighborhoods(const Points& centroids, const VoxelIndex& voxels,
                              std::vector<Neighborhood>& neighborhoods);

// The axis of least variance of each neighbourhood that has at least `min_count` points.
void EstimateNormals(const std::vector<Neighborhood>& neighborhoods, int min_count, Normals& normals);

}  // namespace fleetlio
