#include "server/estimators/lio_mapping/window_odometry.h"

#include <utility>

#include "server/base/cpu_meter.h"
#include "server/estimators/supervisor.h"

namespace fleetlio {
namespace {

using smoothing::Factor;

// In the terms of Displacement.
constexpr double kSettledM = 0.01;

}  // namespace

WindowOdometry::WindowOdometry(const WindowSettings& settings, const FeatureMatching& matching,
                               const EstimatorContext& context, FixedLagSmoother smoother)
    : settings_(settings), matching_(matching), context_(context), smoother_(std::move(smoother)) {}

// Steps 5 to 7 of figure 1.
WindowOdometry::Step WindowOdometry::Add(const Points& features, const NavState& predicted, const Preintegration& imu) {
  const CpuScope stage(Stage::kSolve);
  smoother_.Append(predicted, imu);
  optimized_.push_back(features);
  Map local_map = matching_.MakeMap(context_);
  std::vector<Measurement> measurements = Measure(local_map);

  auto& [newest, planes] = measurements.back();
  std::vector<Factor> lidar;
  int rounds = 0;
  for (bool settled = false; !settled && rounds < settings_.max_iterations; ++rounds) {
    const Pose pose = newest.PoseInMap(smoother_.unknowns());
    planes.Match(local_map, pose);
    lidar = LidarFactors(measurements);
    smoother_.Optimize(lidar);
    settled = Displacement(pose, newest.PoseInMap(smoother_.unknowns())) < kSettledM;
  }

  Step step{smoother_.NewestBelief(lidar), planes.Weigh(rounds),
            LidarInPivot(newest.state - 1).Inverse() * LidarInPivot(newest.state)};
  if (auto& weak = step.evidence.weak_direction) weak = smoother_.unknowns().LidarPose(0).rotation * *weak;
  if (smoother_.newest() == settings_.optimized_sweeps) Slide(lidar);
  return step;
}

Pose WindowOdometry::LidarInPivot(int state) const {
  return smoother_.unknowns().LidarPose(0).Inverse() * smoother_.unknowns().LidarPose(state);
}

// Algorithm 1, with each sweep matched before it joins the local map: among its own points it would only find
// confirmation of where it already is.
std::vector<WindowOdometry::Measurement> WindowOdometry::Measure(Map& local_map) const {
  for (const EarlierSweep& sweep : earlier_) local_map.Insert(sweep.features, sweep.T_pivot_lidar);
  std::vector<Measurement> measurements;
  int anchor = 0;
  for (int state = 1; state <= smoother_.newest(); ++state) {
    const Points& features = optimized_[state - 1];
    const Pose pose = LidarInPivot(state);
    Points keypoints;
    SamplePoints(features, {0, context_.range.max_m}, {settings_.keypoints}, keypoints);
    measurements.push_back({{anchor, state, LidarInPivot(anchor)}, {matching_, std::move(keypoints)}});
    if (state == smoother_.newest()) break;
    measurements.back().planes.Match(local_map, pose);
    // At the start, and after a blackout, the map begins with this sweep and says nothing about the pivot.
    if (local_map.empty()) anchor = state;
    local_map.Insert(features, pose);
  }
  return measurements;
}

// Equation 4, for each sweep that agrees with the local map.
std::vector<Factor> WindowOdometry::LidarFactors(std::vector<Measurement>& measurements) const {
  std::vector<Factor> factors;
  for (auto& [sweep, planes] : measurements) {
    const PoseEquations equations = planes.Linearize(sweep.PoseInMap(smoother_.unknowns()));
    if (Grade(planes.Weigh(0)) == Health::kLost) continue;
    factors.push_back(RelativeSweepFactor(sweep, smoother_.unknowns(), smoothing::PoseCost(equations)));
  }
  return factors;
}

void WindowOdometry::Slide(const std::vector<Factor>& lidar) {
  const Pose T_next_pivot = LidarInPivot(1).Inverse();
  if (std::ssize(earlier_) == settings_.earlier_sweeps) earlier_.erase(earlier_.begin());
  for (EarlierSweep& sweep : earlier_) sweep.T_pivot_lidar = T_next_pivot * sweep.T_pivot_lidar;
  earlier_.push_back({std::move(optimized_.front()), {}});
  optimized_.erase(optimized_.begin());
  smoother_.MarginalizePivot(lidar);
}

}  // namespace fleetlio
