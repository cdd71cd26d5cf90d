#pragma once

#include <vector>

#include "server/geometry/points.h"
#include "server/geometry/voxel_index.h"

namespace fleetlio {

// Thins points to one in each voxel. It is an object so that its buffers serve sweep after sweep. In both functions
// `thinned` may be `points` itself, and follows the order in which the voxels are first met.
class VoxelFilter {
 public:
  // The mean of each voxel's points, and of their intensities and times.
  void Centroids(const Points& points, double voxel_size_m, Points& thinned);
  void FirstOfEach(const Points& points, double voxel_size_m, Points& thinned);

  // Of the last call. Voxel i holds thinned point i.
  const VoxelIndex& voxels() const { return voxels_; }

 private:
  struct Sum {
    float x, y, z, intensity, time_s, count;
  };

  VoxelIndex voxels_;
  std::vector<Sum> sums_;
};

}  // namespace fleetlio
