#pragma once

#include <Eigen/Core>
#include <optional>
#include <vector>

#include "client/simulation/scenario.h"

namespace fleetlio::simulation {

struct Hit {
  double range_m;
  float intensity;
};

// The part of an endless scene within `radius_m` of `centre`, ready for casting rays.
class SceneView {
 public:
  SceneView(Scene scene, uint64_t seed, const Eigen::Vector3d& centre, double radius_m);

  // The first surface along a unit direction.
  std::optional<Hit> Cast(const Eigen::Vector3d& origin, const Eigen::Vector3d& direction, double max_range_m) const;

 private:
  struct Block {
    Eigen::Matrix3d R_block_world;
    Eigen::Vector3d centre;
    Eigen::Vector3d half_size;
    float intensity;
  };
  // One square of the yard. What stands on it stays inside it, so a ray can stop at the first plot that it hits.
  struct Plot {
    std::optional<Block> block;
    std::optional<Eigen::Vector2d> pole;
  };

  static Plot MakePlot(uint64_t seed, const Eigen::Array2i& index);
  void CastIntoYard(const Eigen::Vector3d& origin, const Eigen::Vector3d& direction, Hit& nearest) const;

  Scene scene_;
  Eigen::Array2i first_plot_;
  int plots_per_side_;
  std::vector<Plot> plots_;
};

}  // namespace fleetlio::simulation
