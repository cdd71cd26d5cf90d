#include "server/estimators/registration.h"

#include <algorithm>
#include <functional>

#include "server/sweep/deskew.h"

namespace fleetlio {
namespace {

constexpr double kRematchM = 0.05;
constexpr float kCauchySigmas = 2;
constexpr int kMaxIterations = 12;

// The sweep's side of the iteration. It goes from coarse to fine as its doubt about the pose shrinks with the steps.
class SweepCost {
 public:
  SweepCost(const Belief& prior, Points& points, double end_s, const PlanePyramid& pyramid, Planes& planes)
      : points_(points),
        end_s_(end_s),
        pyramid_(pyramid),
        planes_(planes),
        state_(prior.state),
        doubt_m_(DoubtOf(prior)) {}

  bool coarse() const { return doubt_m_ > PlanePyramid::kCoarseDoubtM; }

  void MoveTo(const NavState& state) {
    doubt_m_ = std::clamp(Displacement(state_.T_odom_imu, state.T_odom_imu), doubt_m_ / 3, kMostDoubtM);
    ReviseVelocity(state.T_odom_imu.rotation.conjugate() * (state.velocity - state_.velocity), end_s_, points_);
    state_ = state;
  }

  MotionEquations operator()(const NavState& state, int iteration) {
    if (iteration > 0) MoveTo(state);
    const Pose& pose = state.T_odom_imu;
    const bool too_coarse = matched_doubt_m_ > std::max(PlanePyramid::kCoarseDoubtM, 2 * doubt_m_);
    if (iteration == 0 || too_coarse || Displacement(matched_at_, pose) > kRematchM) Match(pose);
    const PlaneLoss loss{.cauchy_sigmas = kCauchySigmas, .slack_m = static_cast<float>(doubt_m_)};
    return LinearizeMovingPlanes(points_, pose, end_s_, loss, planes_);
  }

 private:
  void Match(const Pose& pose) {
    pyramid_.Match(points_, pose, doubt_m_, planes_);
    DisregardWeakDirections(kTrustedShare, points_, pose, planes_);
    matched_at_ = pose;
    matched_doubt_m_ = doubt_m_;
  }

  Points& points_;
  double end_s_;
  const PlanePyramid& pyramid_;
  Planes& planes_;
  NavState state_;
  double doubt_m_;
  Pose matched_at_;
  double matched_doubt_m_ = 0;
};

}  // namespace

Registration RegisterSweep(const Belief& prior, Points& points, double end_s, const PlanePyramid& pyramid,
                           Planes& planes) {
  SweepCost cost(prior, points, end_s, pyramid, planes);
  const IterationLimits limits{.max_iterations = kMaxIterations, .min_iterations = cost.coarse() ? 4 : 2};
  const Posterior posterior = IterateMotionUpdate(prior, std::ref(cost), limits);
  cost.MoveTo(posterior.belief.state);
  return {posterior.belief, WeighEvidence(planes.normal, planes.distance, posterior.iterations)};
}

Registration Register(const Belief& prior, Points points, const PlanePyramid& pyramid, Planes& planes) {
  std::ranges::fill(points.time_s, 0.0F);
  return RegisterSweep(prior, points, 0, pyramid, planes);
}

Belief Doubted(Belief belief) {
  belief.covariance.diagonal().segment<3>(kRotation).array() += 0.05 * 0.05;
  belief.covariance.diagonal().segment<3>(kPosition).array() += 0.5 * 0.5;
  belief.covariance.diagonal().segment<3>(kVelocity).array() += 1.0;
  return belief;
}

}  // namespace fleetlio
