#include "server/estimators/semi_elastic/semi_elastic.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "server/base/cpu_meter.h"
#include "server/estimators/semi_elastic/elastic_sweep.h"
#include "server/estimators/smoothing/solver.h"
#include "server/sweep/deskew.h"

namespace fleetlio {
namespace {

using smoothing::Block;
using smoothing::Factor;

constexpr int kBegin = 0;
constexpr int kEnd = 1;

constexpr double kSpacingCells = 0.15;
constexpr double kSearchCells = 1.5;

constexpr int kSolverSteps = 5;
// In the terms of Displacement. A pose that has moved less than the first would find the same planes.
constexpr double kRematchM = 0.1;
constexpr double kSettledM = 0.003;

// With a fixed begin state, that state's error has nowhere to go but into the IMU's term. Unless the term is much
// looser than the sensor, the LiDAR cannot pull the estimate back.
ImuNoise Loosened(const ImuNoise& noise) {
  constexpr double kLooseness = 15;
  return {kLooseness * noise.gyroscope, kLooseness * noise.accelerometer, kLooseness * noise.gyroscope_bias_walk,
          kLooseness * noise.accelerometer_bias_walk};
}

}  // namespace

void SemiElastic::Options::Declare(OptionTable& table) {
  table.AddChoice("semi_elastic.mode", mode, {"semi-elastic", "traditional", "elastic"},
                  "The last two are the paper's ablations: a fixed begin state, and points that constrain both ends.");
  table.AddChoice("semi_elastic.motion", motion, {"imu", "constant-velocity"},
                  "Deskew by every IMU sample, or by uniform motion between the two ends.");
  const auto add_slack = [&](const std::string& part, double& value, std::string_view unit) {
    table.AddNumber("semi_elastic." + part + "_slack", value, unit, {1e-6, 10},
                    "How far this part of a sweep's begin state may depart from the last sweep's end state.");
  };
  add_slack("rotation", slack.rotation_rad, "rad");
  add_slack("position", slack.position_m, "m");
  add_slack("velocity", slack.velocity_mps, "m/s");
  add_slack("gyroscope_bias", slack.gyroscope_bias_radps, "rad/s");
  add_slack("accelerometer_bias", slack.accelerometer_bias_mps2, "m/s^2");
  thinning.Declare(table, "semi_elastic");
  matching.Declare(table, "semi_elastic");
  table.AddNumber("semi_elastic.huber", huber, "", {0.01, 1e6},
                  "The standard deviations beyond which a point's or the IMU's cost grows only linearly.");
}

SemiElastic::SemiElastic(const Options& options, const EstimatorContext& context, const Belief& start)
    : options_(options), context_(context), belief_(start), map_(options.matching.MakeMap(context, kSpacingCells)) {
  belief_.FixGravity();
}

// Figure 2 of the paper.
void SemiElastic::Update(const Sweep& sweep, ImuSpan imu, std::vector<Correction>& corrections) {
  DownSample(sweep);
  const Prediction prior = Propagate(belief_, imu, sweep.end_ns, context_.imu_noise);
  const auto [end, motion] = Optimize(sweep.start_ns, prior, InertialFactors(imu, sweep.end_ns));
  const Evidence evidence = WeighEvidence(planes_.normal, planes_.distance, end.iterations);
  const Correction& correction = corrections.emplace_back(supervisor_.Review(prior.belief, end.belief, evidence));
  belief_ = correction.belief;
  if (!supervisor_.AdmitToMap(correction)) return;
  Deskew(points_, sweep.start_ns, motion, context_.T_imu_lidar, motion.poses.back().pose, points_);
  map_.Insert(points_, belief_.state.T_odom_imu);
}

void SemiElastic::DownSample(const Sweep& sweep) {
  SamplePoints(sweep.points, context_.range, {options_.thinning.points, 1, sweeps_}, points_);
  filter_.FirstOfEach(points_, options_.thinning.voxel_size_m, points_);
  SamplePoints(points_, context_.range, {options_.thinning.keypoints, 0, sweeps_++}, keypoints_);
}

// Equations 7 and 8.
std::vector<Factor> SemiElastic::InertialFactors(ImuSpan imu, Nanoseconds end_ns) const {
  const bool traditional = options_.mode == Mode::kTraditional;
  const ImuNoise noise = traditional ? Loosened(context_.imu_noise) : context_.imu_noise;
  std::vector<Factor> factors{smoothing::ImuFactor(kBegin, Preintegrate(belief_.state, imu, end_ns, noise))};
  factors.back().huber = options_.huber;
  if (traditional) return factors;
  const auto [rotation, position, velocity, gyroscope_bias, accelerometer_bias] = options_.slack;
  const double by_part[] = {rotation, position, velocity, gyroscope_bias, accelerometer_bias};
  smoothing::VectorXd sigmas(kInertialSize);
  for (int i = 0; i < kInertialSize; ++i) sigmas[i] = by_part[i / 3];
  factors.push_back(
      LinearFactor(smoothing::StateBlocks(kBegin), {{belief_.state}}, smoothing::IndependentCost(sigmas)));
  return factors;
}

// Equation 9. Each round deskews the keypoints by the latest states, and reduces them to one more factor.
SemiElastic::Solution SemiElastic::Optimize(Nanoseconds start_ns, const Prediction& prediction,
                                            std::vector<Factor> factors) {
  const CpuScope stage(Stage::kSolve);
  const bool traditional = options_.mode == Mode::kTraditional;
  const smoothing::Blocks free = traditional ? smoothing::StateBlocks(kEnd) : smoothing::StateBlocks(kBegin, 2);
  smoothing::Unknowns unknowns{{belief_.state, prediction.belief.state}};
  Motion motion = Modelled(options_.motion, prediction.motion);
  // After a gap in the data, the gate alone would reject the very points that pull the pose in.
  const double gate_m = options_.matching.gate_m + DoubtOf(prediction.belief);
  Factor& lidar = factors.emplace_back();
  PoseEquations equations;
  Pose matched_at;
  int rounds = 0;
  for (bool settled = false; !settled && rounds < options_.matching.max_iterations; ++rounds) {
    const Pose pose = unknowns.states[kEnd].T_odom_imu;
    Deskew(keypoints_, start_ns, motion, context_.T_imu_lidar, motion.poses.back().pose, deskewed_);
    if (rounds == 0 || Displacement(matched_at, pose) > kRematchM) {
      Match(pose);
      matched_at = pose;
    }
    equations = Reweigh(pose, gate_m);
    lidar = options_.mode == Mode::kElastic
                ? LinearFactor({Block::PoseOf(kBegin), Block::PoseOf(kEnd)}, unknowns,
                               ElasticCost(deskewed_, start_ns, motion, planes_))
                : LinearFactor({Block::PoseOf(kEnd)}, unknowns, smoothing::PoseCost(equations));
    unknowns = Solve(factors, unknowns, free, kSolverSteps);
    // Bending from a fixed begin would hand that state's error on to the end, with the opposite sign.
    if (!traditional)
      motion = Bend(std::move(motion), unknowns.states[kBegin].T_odom_imu, unknowns.states[kEnd].T_odom_imu);
    settled = Displacement(pose, unknowns.states[kEnd].T_odom_imu) < kSettledM;
  }
  // The slack is a weight and remembers nothing, so the covariance is that of a filter which saw the same points.
  const auto information = [&](const Pose&, int) { return PoseEquations{equations.information}; };
  const ErrorMatrix covariance = IterateUpdate(prediction.belief, information, {.max_iterations = 1}).belief.covariance;
  return {{{unknowns.states[kEnd], covariance}, rounds}, motion};
}

// Equation 6.
void SemiElastic::Match(const Pose& T_odom_imu) {
  const NeighborSearch search{options_.matching.neighbors, options_.matching.neighbors / 2,
                              kSearchCells * options_.matching.cell_size_m};
  FitNeighborPlanes(map_, deskewed_, T_odom_imu, search, planes_, shapes_);
  WeighByPlanarity(shapes_, options_.matching.point_variance, planes_);
  DisregardWeakDirections(kTrustedShare, deskewed_, T_odom_imu, planes_);
  matched_weights_ = planes_.weight;
}

// Ceres sees all the points as one residual, so their gate and their Huber loss go into their weights.
PoseEquations SemiElastic::Reweigh(const Pose& T_odom_imu, double gate_m) {
  LinearizePlanes(deskewed_, T_odom_imu, {}, planes_);
  for (size_t i = 0; i < matched_weights_.size(); ++i) {
    const double distance_m = std::abs(planes_.distance[i]);
    const double sigmas = distance_m * std::sqrt(matched_weights_[i]);
    const double share = distance_m < gate_m ? options_.huber / std::max(sigmas, options_.huber) : 0;
    planes_.weight[i] = static_cast<float>(share * matched_weights_[i]);
  }
  return LinearizePlanes(deskewed_, T_odom_imu, {}, planes_);
}

}  // namespace fleetlio
