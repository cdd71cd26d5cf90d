#pragma once

#include <optional>
#include <string_view>

#include "server/estimators/ig_lio/gicp.h"
#include "server/estimators/supervisor.h"
#include "server/sweep/surface_normals.h"
#include "server/sweep/voxel_filter.h"

namespace fleetlio {

// Chen, Xu, Yuan and Xie, "iG-LIO: An Incremental GICP-based Tightly-coupled LiDAR-inertial Odometry", 2024.
class IgLio final : public Estimator {
 public:
  static constexpr std::string_view kName = "ig-lio";
  static constexpr std::string_view kDescription = "Plane-to-plane GICP against incremental Gaussian voxels";

  enum class Covariances { kVoxel, kKdTree };

  struct Options {
    int points = 12'000;
    double voxel_size_m = 0.5;
    VoxelModel model = VoxelModel::kPlane;
    Covariances covariances = Covariances::kVoxel;
    double weight = 1;
    double max_chi_squared = 7.815;
    int max_iterations = 10;
    bool estimate_gravity = false;

    void Declare(OptionTable& table);
  };

  IgLio(const Options& options, const EstimatorContext& context, const Belief& start);

  void Update(const Sweep& sweep, ImuSpan imu, std::vector<Correction>& corrections) override;
  Map& working_map() override { return map_; }
  void Serialize(Archive& archive) override;

 private:
  void EstimateSurfaces();
  Posterior Solve(const Belief& prior);
  void AddToMap();

  Options options_;
  EstimatorContext context_;
  Belief belief_;
  Map map_;
  std::optional<Map> normal_map_;
  Supervisor supervisor_;
  uint32_t sweeps_ = 0;

  Points deskewed_;
  VoxelFilter filter_;
  std::vector<Neighborhood> neighborhoods_;
  SurfacePoints surfaces_;
  Gaussians gaussians_;
};

}  // namespace fleetlio
