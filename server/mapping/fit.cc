#include "server/mapping/fit.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "server/base/cpu_meter.h"
#include "server/estimators/planes.h"
#include "server/mapping/map_view.h"

namespace fleetlio {
namespace {

constexpr double kRematchM = 0.04;
constexpr double kFineDoubtM = 0.05;
constexpr float kCauchySigmas = 1.5F;
constexpr float kPointSigmaM = 0.04F;
// A thick surfel is a corner or a bush, whose error is not noise and does not average out.
constexpr float kThicknessPenalty = 6;
constexpr float kAgreementM = 0.1F;
constexpr IterationLimits kLimits{.max_iterations = 14, .rotation_step_rad = 5e-5, .min_iterations = 2};

// The probe's side of the iteration. It reaches less far as its doubt about the pose shrinks with the steps.
class ProbeCost {
 public:
  ProbeCost(const Probe& probe, const Belief& prior, const SiteMap& map)
      : probe_(probe),
        view_(map, TileKey::Containing(prior.state.T_odom_imu.translation)),
        pose_(prior.state.T_odom_imu),
        doubt_m_(DoubtOf(prior)) {}

  bool coarse() const { return doubt_m_ > 4 * kFineDoubtM; }

  PoseEquations operator()(const Pose& pose, int iteration) {
    if (iteration > 0) doubt_m_ = std::clamp(Displacement(pose_, pose), doubt_m_ / 2, kMostDoubtM);
    pose_ = pose;
    if (iteration == 0 || reach_m_ > Reach() || Displacement(matched_at_, pose) > kRematchM) Match();
    const PlaneLoss loss{.cauchy_sigmas = kCauchySigmas, .slack_m = static_cast<float>(doubt_m_ / 2)};
    return LinearizePlanes(probe_.points, pose, loss, planes_);
  }

  const Planes& planes() const { return planes_; }

  double Agreement() const {
    const auto agreeing = std::ranges::count_if(std::span(gaps_m_).first(probe_.landmarks),
                                                [](float gap_m) { return gap_m < kAgreementM; });
    return static_cast<double>(agreeing) / std::max<size_t>(probe_.landmarks, 1);
  }

 private:
  float Reach() const { return coarse() ? 2 * kCellSizeM : kCellSizeM; }

  void Match() {
    const CpuScope stage(Stage::kMatch);
    matched_at_ = pose_;
    reach_m_ = Reach();
    planes_.origin = LocalOrigin(pose_);
    planes_.Resize(probe_.points.size());
    gaps_m_.resize(probe_.points.size());
    Points placed;
    Transform(FloatPose(pose_, view_.origin()), probe_.points, placed);
    for (size_t i = 0; i < placed.size(); ++i) MatchPoint(i, placed[i].cast<float>());
    DisregardWeakDirections(kTrustedShare / 3, probe_.points, pose_, planes_);
  }

  void MatchPoint(size_t i, const Vector3f& point) {
    const Surfel far_off{point + Vector3f::Constant(kCellSizeM), Vector3f::Zero(), 0, false};
    const Surfel surfel = view_.Nearest(point, reach_m_).value_or(far_off);
    const bool has_plane = !surfel.normal.isZero();
    planes_.normal.x[i] = surfel.normal.x();
    planes_.normal.y[i] = surfel.normal.y();
    planes_.normal.z[i] = surfel.normal.z();
    planes_.offset[i] = -surfel.normal.dot(surfel.mean + (view_.origin() - planes_.origin).cast<float>());
    planes_.weight[i] = has_plane ? 1 / ((kPointSigmaM * kPointSigmaM) + (kThicknessPenalty * surfel.variance)) : 0;
    // A thick surfel has points at some distance from its plane, and one without a plane is a thin thing.
    const Vector3f offset = point - surfel.mean;
    gaps_m_[i] = has_plane ? std::abs(surfel.normal.dot(offset)) - std::sqrt(surfel.variance) : offset.norm() / 3;
  }

  const Probe& probe_;
  MapView view_;
  Pose pose_;
  double doubt_m_;
  Pose matched_at_;
  float reach_m_ = 0;
  Planes planes_;
  std::vector<float> gaps_m_;  // between each point and the map
};

}  // namespace

Placement Placement::Roughly(const Pose& T_map_probe, double doubt_m) {
  const Vector6d sigmas = doubt_m * Vector6d(0.02, 0.02, 0.05, 1, 1, 1);
  return {T_map_probe, sigmas.cwiseAbs2().asDiagonal()};
}

Fit FitToMap(const Probe& probe, const Placement& prior, const SiteMap& map) {
  Belief belief{{.T_odom_imu = prior.T_map_probe}};
  belief.covariance.topLeftCorner<6, 6>() = prior.covariance;
  ProbeCost cost(probe, belief, map);
  IterationLimits limits = kLimits;
  if (cost.coarse()) limits.min_iterations = 6;
  const Posterior posterior = IterateUpdate(belief, std::ref(cost), limits);
  return {{posterior.belief.state.T_odom_imu, posterior.belief.covariance.topLeftCorner<6, 6>()},
          WeighEvidence(cost.planes().normal, cost.planes().distance, posterior.iterations),
          cost.Agreement()};
}

}  // namespace fleetlio
