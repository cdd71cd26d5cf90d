#pragma once

#include <vector>

#include "server/inertial/motion.h"
#include "server/sweep/sampling.h"
#include "server/sweep/surface_normals.h"
#include "server/sweep/sweep.h"
#include "server/sweep/voxel_filter.h"

namespace fleetlio {

struct FeatureSettings {
  int points = 5000;  // of the planar ones, before the voxel filter
  double voxel_size_m = 0.2;
  // How far a point may lie from the mean of its neighbours, beyond the LiDAR's noise, for each metre of its range.
  double max_curvature = 0.005;
};

// Picks the planar points of a sweep by LOAM's curvature (Zhang and Singh 2014), which leaves out corners, foliage and
// both sides of an occlusion. A point's neighbours are the ten beside it on its scan line. In a cloud without scan
// lines they are the voxels around it, and only the offset along their normal counts.
class FeatureExtractor {
 public:
  FeatureExtractor(const FeatureSettings& settings, const RangeLimits& range) : settings_(settings), range_(range) {}

  // The features are deskewed to the LiDAR's frame at the motion's last pose. For `phase`, see Sampling.
  Points Extract(const Sweep& sweep, const Motion& motion, const Pose& T_imu_lidar, uint32_t phase);

 private:
  Points PlanarAmongVoxels(const Points& centroids);

  FeatureSettings settings_;
  RangeLimits range_;

  Points planar_;
  VoxelFilter filter_;
  std::vector<Neighborhood> neighborhoods_;
  Normals normals_;
};

}  // namespace fleetlio
