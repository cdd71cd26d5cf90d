#include "server/estimators/lio_mapping/lio_mapping.h"

#include <utility>

#include "server/estimators/lio_mapping/refinement.h"
#include "server/inertial/propagation.h"

namespace fleetlio {

void LioMapping::Options::Declare(OptionTable& table) {
  table.AddChoice("lio_mapping.extrinsic", extrinsic, {"refine", "fixed", "unknown"},
                  "Refine the given extrinsic, keep it, or first find its rotation from turns about two axes.");
  table.AddNumber("lio_mapping.extrinsic_rotation_sigma", extrinsic_doubt.rotation_rad, "rad", {1e-6, 10},
                  "The prior on the extrinsic's rotation: how far it may be off. The greatest value means no prior.");
  table.AddNumber("lio_mapping.extrinsic_translation_sigma", extrinsic_doubt.translation_m, "m", {1e-6, 10},
                  "The prior on its translation, which a vehicle on level ground cannot observe.");
  table.AddFlag("lio_mapping.deskew", deskew, "Undo the motion during a sweep. Off is the paper's LIO-raw.");
  table.AddFlag("lio_mapping.refine", refine, "Register each sweep to the global map. Off is the paper's LIO.");
  table.AddNumber("lio_mapping.tilt_weight", tilt_weight, "", {0, 1e6},
                  "How firmly the refinement keeps to the odometry's roll and pitch. At 0 it is unconstrained.");
  table.AddInteger("lio_mapping.refinement_points", refinement_points, {100, 5000},
                   "How many features are matched to the global map.");
  table.AddInteger("lio_mapping.points", features.points, {500, 15'000}, "How many planar points are used.");
  table.AddNumber("lio_mapping.voxel_size", features.voxel_size_m, "m", {0.05, 4},
                  "Those in each such voxel make one feature.");
  table.AddNumber("lio_mapping.max_curvature", features.max_curvature, "", {0, 1},
                  "A planar point's greatest offset from its neighbours' mean, beyond noise, over its range.");
  table.AddNumber("lio_mapping.map_spacing", matching.spacing_m, "m", {0.05, 2}, "Between the points of both maps.");
  table.AddInteger("lio_mapping.neighbors", matching.neighbors, {5, FLEETLIO_MAP_MAX_NEIGHBORS},
                   "Map points for each plane.");
  table.AddNumber("lio_mapping.point_sigma", matching.point_sigma_m, "m", {1e-3, 1},
                  "Of a feature's distance to its plane.");
  table.AddInteger("lio_mapping.optimized_sweeps", window.optimized_sweeps, {2, 10},
                   "The sweeps after the pivot, whose states are optimised.");
  table.AddInteger("lio_mapping.earlier_sweeps", window.earlier_sweeps, {1, 20},
                   "The sweeps up to the pivot, which are only in the local map.");
  table.AddInteger("lio_mapping.keypoints", window.keypoints, {100, 2000},
                   "How many features of each optimised sweep are matched to the local map.");
  table.AddInteger("lio_mapping.max_iterations", window.max_iterations, {1, 10}, "The most solves for a sweep.");
}

LioMapping::LioMapping(const Options& options, const EstimatorContext& context, const Belief& start)
    : options_(options),
      context_(context),
      odometry_(MakeOdometry(start, context.T_imu_lidar)),
      belief_(start),
      T_odom_lidar_(start.state.T_odom_imu * context.T_imu_lidar),
      map_(options.matching.MakeMap(context)),
      extractor_(options.features, context.range) {
  if (options.extrinsic == Extrinsic::kUnknown) bootstrap_.emplace(context, start.state);
}

// Figures 1 and 3 of the paper.
void LioMapping::Update(const Sweep& sweep, ImuSpan imu, std::vector<Correction>& corrections) {
  if (bootstrap_) return corrections.push_back(FindExtrinsic(sweep, imu));
  auto [predicted, motion] = Propagate({odometry_.state()}, imu, sweep.end_ns, context_.imu_noise);
  const Preintegration preintegration = Preintegrate(odometry_.state(), imu, sweep.end_ns, context_.imu_noise);
  if (!options_.deskew) motion.poses = {motion.poses.back()};
  Points features = extractor_.Extract(sweep, motion, odometry_.T_imu_lidar(), sweeps_++);
  const WindowOdometry::Step step = odometry_.Add(features, predicted.state, preintegration);

  Transform(FloatPose(odometry_.T_imu_lidar()), features, features);
  Correction& correction = corrections.emplace_back(
      options_.refine ? Refine(step, features, imu) : supervisor_.Review(step.belief, step.belief, step.evidence));
  correction.T_imu_lidar = odometry_.T_imu_lidar();
  belief_ = correction.belief;
  T_odom_lidar_ = belief_.state.T_odom_imu * odometry_.T_imu_lidar();
  if (supervisor_.AdmitToMap(correction)) map_.Insert(features, belief_.state.T_odom_imu);
}

WindowOdometry LioMapping::MakeOdometry(const Belief& start, const Pose& T_imu_lidar) const {
  std::optional<ExtrinsicDoubt> doubt = options_.extrinsic_doubt;
  if (options_.extrinsic == Extrinsic::kUnknown) doubt->rotation_rad += Bootstrap::kRotationSigmaRad;
  if (options_.extrinsic == Extrinsic::kFixed) doubt.reset();
  return {options_.window, options_.matching, context_, {start, T_imu_lidar, doubt}};
}

Correction LioMapping::FindExtrinsic(const Sweep& sweep, ImuSpan imu) {
  Correction correction = bootstrap_->Track(sweep, imu);
  if (const std::optional<Bootstrap::Result> found = bootstrap_->Align()) {
    odometry_ = MakeOdometry(found->belief, found->T_imu_lidar);
    belief_ = found->belief;
    T_odom_lidar_ = belief_.state.T_odom_imu * found->T_imu_lidar;
    bootstrap_.reset();
  }
  return correction;
}

// The map is of LiDAR points, so it is the LiDAR's pose that the odometry carries on, whatever became of the extrinsic.
Correction LioMapping::Refine(const WindowOdometry::Step& step, const Points& features, ImuSpan imu) {
  Belief prior = Propagate(belief_, imu, step.belief.state.time_ns, context_.imu_noise).belief;
  prior.state = WithPose(step.belief.state, T_odom_lidar_ * step.T_last_lidar * odometry_.T_imu_lidar().Inverse());
  Points sample;
  SamplePoints(features, {0, context_.range.max_m}, {options_.refinement_points, 0, sweeps_}, sample);
  const Registration refined =
      RefineOnMap(prior, step.belief, options_.tilt_weight, {options_.matching, std::move(sample)}, map_);
  return supervisor_.Review(prior, refined.belief, refined.evidence);
}

void LioMapping::Serialize(Archive& archive) {
  bool bootstrapping = bootstrap_.has_value();
  archive(bootstrapping, odometry_, belief_, T_odom_lidar_, map_, supervisor_, sweeps_);
  if (!bootstrapping) return bootstrap_.reset();
  if (!bootstrap_) bootstrap_.emplace(context_, belief_.state);
  archive(*bootstrap_);
}

}  // namespace fleetlio
