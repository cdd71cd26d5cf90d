#pragma once

#include <vector>

#include "server/estimators/estimator.h"
#include "server/estimators/planes.h"

namespace fleetlio {

// Maps of one scene whose cells double in size from level to level. Each point takes the plane that predicts it best,
// so the resolution follows the scene: fine on clutter close by, coarse on sparse ground far off.
class PlanePyramid {
 public:
  // In more doubt than this, a point also looks into the cells beside its own.
  static constexpr double kCoarseDoubtM = 0.1;

  // The finest level has the given configuration. The others keep no points.
  PlanePyramid(const EstimatorContext& context, const FleetlioMapConfig& finest, int levels);

  // Three levels that keep no points, for an odometry that lasts only a few sweeps.
  static PlanePyramid Passing(const EstimatorContext& context, double finest_cell_m);
  // The same for points that are in the LiDAR's own frame, and not the IMU's.
  static PlanePyramid PassingForLidar(EstimatorContext context, double finest_cell_m);

  void Insert(const Points& points, const Pose& T_odom_points);

  // `doubt_m` is how far the points may be from where the pose puts them.
  void Match(const Points& points, const Pose& T_odom_points, double doubt_m, Planes& planes) const;

  Map& finest() { return levels_.front(); }

  void Serialize(Archive& archive) { Map::SerializeTogether(levels_, archive); }

 private:
  Vector3d lidar_in_imu_;
  std::vector<Map> levels_;
};

}  // namespace fleetlio
