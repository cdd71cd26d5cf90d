#include "server/estimators/ig_lio/ig_lio.h"

#include "server/estimators/ig_lio/kd_neighborhoods.h"
#include "server/inertial/propagation.h"
#include "server/sweep/deskew.h"

namespace fleetlio {
namespace {

constexpr int kMinSurfacePoints = 6;
constexpr uint32_t kFrozenVoxelPoints = 50;
constexpr uint32_t kShownVoxelPoints = 4;
constexpr float kHuberDistance = 1;
// A pose that has moved less than this part of a voxel would find the same matches.
constexpr double kRematchVoxels = 0.05;

}  // namespace

void IgLio::Options::Declare(OptionTable& table) {
  table.AddInteger("ig_lio.points", points, {500, 30'000}, "How many of a sweep's points are used.");
  table.AddNumber("ig_lio.voxel_size", voxel_size_m, "m", {0.1, 8}, "The edge of the sweep's and the map's voxels.");
  table.AddChoice("ig_lio.metric", model, {"gicp", "ndt", "vgicp"},
                  "How a point is compared with a voxel. The last two are the paper's ablations.");
  table.AddChoice("ig_lio.covariances", covariances, {"voxel", "kd-tree"},
                  "Where a point's surface covariance comes from: the 27 voxels around it, or its 20 nearest points.");
  table.AddNumber("ig_lio.weight", weight, "", {1e-3, 1e3}, "The weight of the LiDAR against the IMU.");
  table.AddNumber("ig_lio.max_chi_squared", max_chi_squared, "", {0.1, 1e6}, "Matches beyond this are outliers.");
  table.AddInteger("ig_lio.max_iterations", max_iterations, {2, 20}, "The most Gauss-Newton steps for a sweep.");
  table.AddFlag("ig_lio.estimate_gravity", estimate_gravity,
                "Refine gravity's direction after a start at rest too, where the paper holds it fixed.");
}

IgLio::IgLio(const Options& options, const EstimatorContext& context, const Belief& start)
    : options_(options),
      context_(context),
      belief_(start),
      map_(context.MakeMap({options.voxel_size_m, options.voxel_size_m / 3, kShownVoxelPoints, kFrozenVoxelPoints})) {
  // The paper starts at rest and fixes gravity. A start in motion knows it too poorly for that.
  if (!options.estimate_gravity && start.state.velocity.isZero()) belief_.FixGravity();
  if (options.model == VoxelModel::kAveraged) {
    normal_map_.emplace(context.MakeMap({options.voxel_size_m, 0, 0, 2 * kFrozenVoxelPoints}));
  }
}

// Algorithm 2 of the paper.
void IgLio::Update(const Sweep& sweep, ImuSpan imu, std::vector<Correction>& corrections) {
  const Prediction prior = Propagate(belief_, imu, sweep.end_ns, context_.imu_noise);
  SamplePoints(sweep.points, context_.range, {options_.points, 1, sweeps_++}, deskewed_);
  Deskew(deskewed_, sweep.start_ns, prior.motion, context_.T_imu_lidar, prior.belief.state.T_odom_imu, deskewed_);
  EstimateSurfaces();
  const Posterior posterior = Solve(prior.belief);
  const Evidence evidence = WeighEvidence(gaussians_.normal, gaussians_.distance, posterior.iterations);
  const Correction& correction = corrections.emplace_back(supervisor_.Review(prior.belief, posterior.belief, evidence));
  belief_ = correction.belief;
  if (supervisor_.AdmitToMap(correction)) AddToMap();
}

void IgLio::EstimateSurfaces() {
  filter_.Centroids(deskewed_, options_.voxel_size_m, surfaces_.points);
  if (options_.model == VoxelModel::kRaw) {
    neighborhoods_.assign(surfaces_.points.size(), {});
  } else if (options_.covariances == Covariances::kKdTree) {
    GatherKdNeighborhoods(surfaces_.points, neighborhoods_);
  } else {
    GatherVoxelNeighborhoods(surfaces_.points, filter_.voxels(), neighborhoods_);
  }
  EstimateNormals(neighborhoods_, kMinSurfacePoints, surfaces_.normals);
}

Posterior IgLio::Solve(const Belief& prior) {
  GicpLoss loss{.weight = static_cast<float>(options_.weight), .huber = kHuberDistance};
  Pose matched_at;
  const auto linearize = [&](const Pose& pose, int iteration) {
    if (iteration == 0 || Displacement(matched_at, pose) > kRematchVoxels * options_.voxel_size_m) {
      MatchGaussians(map_, normal_map_ ? &*normal_map_ : nullptr, options_.model, surfaces_, pose, gaussians_);
      matched_at = pose;
      const std::vector<WeakDirection> weak = WeakDirections(gaussians_.normal, kTrustedShare);
      loss.weak_direction = weak.empty() ? Vector3d::Zero() : weak.front().axis;
      loss.heed_facing = weak.empty() || !weak.front().unconstrained;
    } else {
      // Only once the matches have settled: before that, the test would reject the very points that pull the pose in.
      loss.max_chi_squared = static_cast<float>(options_.max_chi_squared);
    }
    return LinearizeGicp(surfaces_, pose, loss, gaussians_);
  };
  return IterateUpdate(prior, linearize, {.max_iterations = options_.max_iterations, .min_iterations = 2});
}

void IgLio::AddToMap() {
  const Pose& pose = belief_.state.T_odom_imu;
  map_.Insert(deskewed_, pose);
  if (normal_map_) normal_map_->Insert(NormalMarkers(surfaces_, pose, map_.cell_size_m()), pose);
}

void IgLio::Serialize(Archive& archive) {
  archive(belief_, map_, supervisor_, sweeps_);
  if (normal_map_) archive(*normal_map_);
}

}  // namespace fleetlio
