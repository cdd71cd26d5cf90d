#include "server/estimators/initializer.h"

#include <algorithm>
#include <numbers>

#include "server/estimators/registration.h"
#include "server/estimators/supervisor.h"
#include "server/geometry/so3.h"
#include "server/inertial/alignment.h"
#include "server/inertial/propagation.h"
#include "server/sweep/deskew.h"

namespace fleetlio {
namespace {

constexpr double kFinestCellM = 0.5;
// The first sweep is the whole map for the second, so it needs more points than the others.
constexpr int kFirstSweepPoints = 12'000;
constexpr int kSweepPoints = 2500;
constexpr int kSearchPoints = 400;

// The second sweep is tried at these distances from the first: with what one try reaches, up to 40 m/s at 10 Hz.
constexpr double kSearchRadiiM[] = {1.2, 2.4, 3.6};
constexpr double kSearchSpacingM = 1.5;
// Ring patterns repeat themselves exactly at no motion, so it is only believed over a rival that is not clearly better.
constexpr double kClearlyBetter = 1.2;

constexpr int kMaxPasses = 3;
constexpr double kSettledVelocityMps = 0.15;
constexpr double kRestDisplacementM = 0.03;

struct Doubt {
  double velocity_mps;
  double gravity_rad;
};
constexpr Doubt kGuessed{1.0, 0.2};
constexpr Doubt kFitted{0.2, 0.05};
constexpr Doubt kResting{0.02, 0.01};

Belief BeliefIn(const NavState& state, Doubt doubt) {
  // The first pose defines the frame, so it is as good as certain.
  ErrorVector sigmas;
  sigmas << Vector6d::Constant(1e-4), Vector3d::Constant(doubt.velocity_mps), Vector3d::Constant(0.005),
      Vector3d::Constant(0.1), Vector2d::Constant(doubt.gravity_rad);
  return {state, sigmas.cwiseAbs2().asDiagonal()};
}

// Along a direction where the scene cannot tell, rest is the likeliest.
Vector3d SeenPart(const Vector3d& motion, const std::optional<Vector3d>& weak_direction) {
  if (!weak_direction) return motion;
  return motion - motion.dot(*weak_direction) * *weak_direction;
}

// A quick odometry over the first sweeps, run several times as the start becomes better known.
class TrialOdometry {
 public:
  struct Pass {
    std::vector<TimedPose> poses;  // of the later sweeps that matched
    Vector3d gyroscope_bias;
    std::optional<Vector3d> weak_direction;
  };

  TrialOdometry(std::span<const Sweep> sweeps, ImuSpan imu, const EstimatorContext& context)
      : sweeps_(sweeps), imu_(imu), context_(context), samples_(sweeps.size()) {
    for (uint32_t i = 0; i < sweeps.size(); ++i) {
      SamplePoints(sweeps[i].points, context.range, {i == 0 ? kFirstSweepPoints : kSweepPoints, 1, i}, samples_[i]);
    }
  }

  // Registers the second sweep from many starting places, and returns the velocity that the best one implies.
  Vector3d SearchVelocity(const NavState& start) {
    const PlanePyramid map = MapOfFirstSweep(start);
    const Prediction prediction = Propagate(BeliefIn(start, kGuessed), imu_, sweeps_[1].end_ns, context_.imu_noise);
    Points sample;
    SamplePoints(samples_[1], context_.range, {kSearchPoints}, sample);
    DeskewToEnd(1, sample, prediction);
    const auto attempt = [&](const Vector3d& shift) {
      Belief prior = prediction.belief;
      prior.state.T_odom_imu.translation += shift;
      prior.covariance.diagonal().segment<3>(kPosition).array() += 4.0;
      const Registration match = Register(prior, points_, map, planes_);
      const Vector3d moved = match.belief.state.T_odom_imu.translation - prediction.belief.state.T_odom_imu.translation;
      return std::pair(Support(), SeenPart(moved, match.evidence.weak_direction));
    };
    auto best = attempt(Vector3d::Zero());
    best.first *= kClearlyBetter;
    for (const double radius : kSearchRadiiM) {
      const int places = static_cast<int>(2 * std::numbers::pi * radius / kSearchSpacingM) + 1;
      for (int place = 0; place < places; ++place) {
        const auto rival = attempt(Exp(Vector3d(0, 0, 2 * std::numbers::pi * place / places)) * Vector3d(radius, 0, 0));
        if (rival.first > best.first) best = rival;
      }
    }
    return best.second / ToSeconds(sweeps_[1].end_ns - sweeps_[0].end_ns);
  }

  Pass Run(const NavState& start) {
    PlanePyramid map = MapOfFirstSweep(start);
    // The map is attached to the end of the first sweep, so that is the pose which is certain.
    Belief belief = BeliefIn(Propagate({start}, imu_, sweeps_[0].end_ns, context_.imu_noise).belief.state, kGuessed);
    Supervisor supervisor;
    Pass pass;
    for (size_t i = 1; i < sweeps_.size(); ++i) {
      const Prediction prior = Propagate(belief, imu_, sweeps_[i].end_ns, context_.imu_noise);
      DeskewToEnd(i, samples_[i], prior);
      const Registration registration =
          RegisterSweep(prior.belief, points_, ToSeconds(sweeps_[i].end_ns - sweeps_[i].start_ns), map, planes_);
      belief = supervisor.Review(prior.belief, registration.belief, registration.evidence).belief;
      if (Grade(registration.evidence) == Health::kLost) continue;
      if (registration.evidence.weak_direction) pass.weak_direction = registration.evidence.weak_direction;
      pass.poses.push_back({belief.state.time_ns, belief.state.T_odom_imu});
      map.Insert(points_, belief.state.T_odom_imu);
    }
    pass.gyroscope_bias = belief.state.gyroscope_bias;
    return pass;
  }

 private:
  void DeskewToEnd(size_t sweep, const Points& sample, const Prediction& prediction) {
    Deskew(sample, sweeps_[sweep].start_ns, prediction.motion, context_.T_imu_lidar, prediction.belief.state.T_odom_imu,
           points_);
  }

  PlanePyramid MapOfFirstSweep(const NavState& start) {
    const Prediction first = Propagate({start}, imu_, sweeps_[0].end_ns, context_.imu_noise);
    DeskewToEnd(0, samples_[0], first);
    PlanePyramid map = PlanePyramid::Passing(context_, kFinestCellM);
    map.Insert(points_, first.belief.state.T_odom_imu);
    return map;
  }

  // How firmly the last registration's inliers hold the position in all directions at once. Ground and side walls
  // match anywhere along a street, so their count alone would not tell the places apart.
  double Support() const {
    Matrix3d scatter = Matrix3d::Identity();
    for (size_t i = 0; i < planes_.distance.size(); ++i) {
      const Vector3d normal = planes_.normal[i];
      if (std::abs(planes_.distance[i]) < kInlierDistanceM) scatter += normal * normal.transpose();
    }
    return scatter.determinant();
  }

  std::span<const Sweep> sweeps_;
  ImuSpan imu_;
  const EstimatorContext& context_;
  std::vector<Points> samples_;
  Points points_;
  Planes planes_;
};

bool StaysPut(const TrialOdometry::Pass& pass) {
  const Pose& first = pass.poses.front().pose;
  return std::ranges::all_of(pass.poses, [&](const TimedPose& later) {
    const Vector3d seen = SeenPart(later.pose.translation - first.translation, pass.weak_direction);
    return Displacement(first, {later.pose.rotation, first.translation + seen}) < kRestDisplacementM;
  });
}

}  // namespace

Initialization Initialize(std::span<const Sweep> sweeps, ImuSpan imu, const EstimatorContext& context) {
  const Nanoseconds from_ns = sweeps.front().start_ns;
  const Nanoseconds to_ns = sweeps.back().end_ns;
  const NavState resting = LevelByMeanForce(imu, from_ns, to_ns, Vector3d::Zero());
  if (sweeps.size() < 2) return {BeliefIn(resting, kGuessed)};

  TrialOdometry trial(sweeps, imu, context);
  NavState start = resting;
  start.velocity = trial.SearchVelocity(resting);
  for (int passes = 0; passes < kMaxPasses; ++passes) {
    const TrialOdometry::Pass pass = trial.Run(start);
    if (2 * pass.poses.size() < sweeps.size()) return {BeliefIn(resting, kGuessed)};
    if (StaysPut(pass)) {
      return {BeliefIn(LevelByMeanForce(imu, from_ns, to_ns, pass.gyroscope_bias), kResting), true, true};
    }
    start.gyroscope_bias = pass.gyroscope_bias;
    const NavState fitted = FitVelocityAndGravity(start, imu, pass.poses);
    const bool settled = (fitted.velocity - start.velocity).norm() < kSettledVelocityMps;
    start = Leveled(fitted);
    if (settled) break;
  }
  return {BeliefIn(start, kFitted), false, true};
}

}  // namespace fleetlio
