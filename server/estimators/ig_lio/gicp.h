#pragma once

#include <array>
#include <vector>

#include "server/estimators/evidence.h"
#include "server/estimators/iterated_update.h"
#include "server/map/map.h"

namespace fleetlio {

// A sweep's points, each with the normal of the surface around it where that could be estimated.
struct SurfacePoints {
  Points points;
  Normals normals;
};

// The Gaussian of the map that each point of a sweep is matched to.
struct Gaussians {
  Vector3d origin = Vector3d::Zero();
  VectorArray mean;  // as an offset from the origin
  Normals normal;    // zero where the point found none
  std::array<std::vector<float>, 6> covariance;
  std::vector<float> weight;
  std::vector<float> distance;  // along the normal, at the pose that was last linearised

  void Resize(size_t size);
};

// Where a voxel's covariance comes from.
enum class VoxelModel {
  kPlane,     // iG-LIO: its points' covariance, with the eigenvalues replaced by (1, 1, epsilon)
  kRaw,       // NDT: its points' covariance as it is
  kAveraged,  // VGICP: the mean of its points' surface covariances, and a weight that grows with their count
};

// Matches each point to its voxel, or else a face neighbour, if that holds a usable plane. `normal_map` is needed only
// by kAveraged.
void MatchGaussians(const Map& map, const Map* normal_map, VoxelModel model, const SurfacePoints& surfaces,
                    const Pose& T_odom_points, Gaussians& gaussians);

// Points for `normal_map` whose covariance in each voxel is the mean outer product of the normals that fell into it.
// With them a map plugin, which knows only points, averages surface covariances and evicts them as well.
Points NormalMarkers(const SurfacePoints& surfaces, const Pose& T_odom_points, double voxel_size_m);

struct GicpLoss {
  float weight = 1;
  float max_chi_squared = 1e9;  // farther matches are left out
  float huber = 1e9;            // in Mahalanobis distance
  // Only surfaces that face this direction may move the pose along it. Otherwise the pull of each voxel's mean within
  // its plane, weak as it is, would hold the robot back in a tunnel.
  Vector3d weak_direction = Vector3d::Zero();
  bool heed_facing = true;
};

// The distribution-to-distribution cost at a pose (Chen et al. 2024, equations 10 and 13). A point without a normal has
// no covariance, which makes its cost point-to-plane. Also sets `gaussians.distance`.
PoseEquations LinearizeGicp(const SurfacePoints& surfaces, const Pose& T_odom_points, const GicpLoss& loss,
                            Gaussians& gaussians);

}  // namespace fleetlio
