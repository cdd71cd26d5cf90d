#include "server/estimators/lio_mapping/bootstrap.h"

#include <algorithm>
#include <numeric>

#include "server/estimators/supervisor.h"
#include "server/geometry/so3.h"
#include "server/inertial/alignment.h"
#include "server/inertial/propagation.h"
#include "server/sweep/deskew.h"

namespace fleetlio {
namespace {

constexpr int kSweepPoints = 4000;
constexpr double kFinestCellM = 0.5;
constexpr int kDeskewPasses = 2;
constexpr size_t kAlignedSweeps = 10;

Belief WithDoubt(const NavState& state, double rotation_rad, double position_m) {
  ErrorVector sigmas;
  sigmas << Vector3d::Constant(rotation_rad), Vector3d::Constant(position_m), Vector3d::Constant(0.3),
      Vector3d::Constant(0.01), Vector3d::Constant(0.1), Vector2d::Constant(0.05);
  return {state, sigmas.cwiseAbs2().asDiagonal()};
}

// The LiDAR's pose just before the start, and at it.
Motion FirstGuess(const NavState& start, const Pose& T_imu_lidar) {
  constexpr Nanoseconds kLeadNs = 100'000'000;
  Pose earlier = start.T_odom_imu * T_imu_lidar;
  earlier.translation -= ToSeconds(kLeadNs) * start.velocity;
  return {{{start.time_ns - kLeadNs, earlier}, {start.time_ns, start.T_odom_imu * T_imu_lidar}}};
}

}  // namespace

Bootstrap::Bootstrap(const EstimatorContext& context, const NavState& start)
    : context_(context),
      start_(start),
      map_(PlanePyramid::PassingForLidar(context, kFinestCellM)),
      track_(FirstGuess(start, context.T_imu_lidar)) {}

Correction Bootstrap::Track(const Sweep& sweep, ImuSpan imu) {
  const Nanoseconds last_ns = imu_.empty() ? sweep.start_ns : imu_.back().time_ns;
  const std::vector<ImuSample> samples = ImuBetween(imu, last_ns, sweep.end_ns);
  imu_.insert(imu_.end(), samples.begin() + (imu_.empty() ? 0 : 1), samples.end());

  // A wrong speed distorts the two halves of a sweep in opposite ways, so its middle is the pose that is found best.
  const Nanoseconds middle_ns = std::midpoint(sweep.start_ns, sweep.end_ns);
  // Overlapping sweeps must not crowd the track's poses together, as the rates between them would be noise.
  const Nanoseconds earliest_ns = std::midpoint(track_.poses.back().time_ns, sweep.end_ns) + 1;
  Registration registration = Locate(sweep, std::max(middle_ns, earliest_ns));
  if (matched_ >= 2) CompareRates();
  if (track_.poses.size() > kAlignedSweeps) track_.poses.erase(track_.poses.begin());
  const auto later = std::ranges::upper_bound(imu_, track_.poses.front().time_ns, {}, &ImuSample::time_ns);
  if (later != imu_.begin()) imu_.erase(imu_.begin(), later - 1);

  NavState& state = registration.belief.state;
  state.time_ns = sweep.end_ns;
  state.T_odom_imu = track_.At(sweep.end_ns) * context_.T_imu_lidar.Inverse();
  state.velocity = track_.At(sweep.end_ns + FromSeconds(1)).translation - track_.At(sweep.end_ns).translation;
  return {WithDoubt(state, 1, 1), Health::kInitializing, registration.evidence, {}, context_.T_imu_lidar};
}

// Extends the track, at a constant velocity where the sweep does not match. Then the map starts afresh.
Registration Bootstrap::Locate(const Sweep& sweep, Nanoseconds middle_ns) {
  Points sample;
  SamplePoints(sweep.points, context_.range, {kSweepPoints, 1, sweeps_++}, sample);
  const Pose predicted = track_.At(middle_ns);
  Pose& pose = track_.poses.emplace_back(TimedPose{middle_ns, predicted}).pose;
  Points points;
  Planes planes;
  Registration registration;
  for (int pass = 0; pass < kDeskewPasses; ++pass) {
    Deskew(sample, sweep.start_ns, track_, {}, pose, points);
    registration = Register(WithDoubt({.T_odom_imu = pose}, 0.1, 0.3), points, map_, planes);
    pose = registration.belief.state.T_odom_imu;
  }
  matched_ = Grade(registration.evidence) == Health::kLost ? 0 : matched_ + 1;
  if (matched_ == 0) pose = predicted;
  if (matched_ == 0 && !points.empty()) map_ = PlanePyramid::PassingForLidar(context_, kFinestCellM);
  map_.Insert(points, pose);
  return registration;
}

void Bootstrap::CompareRates() {
  const auto& [from_ns, from] = track_.poses.end()[-2];
  const auto& [to_ns, to] = track_.poses.back();
  const Motion gyroscope = MotionThrough({.time_ns = from_ns}, imu_, from_ns, to_ns);
  const double duration_s = ToSeconds(to_ns - from_ns);
  hand_eye_.Add(Log(gyroscope.poses.back().pose.rotation) / duration_s,
                Log(from.rotation.conjugate() * to.rotation) / duration_s);
}

std::optional<Bootstrap::Result> Bootstrap::Align() const {
  const std::optional<HandEye::Fit> fit = hand_eye_.Solve(kRotationSigmaRad);
  if (!fit || matched_ < kAlignedSweeps) return std::nullopt;
  const Pose T_imu_lidar{fit->R_imu_lidar, context_.T_imu_lidar.translation};
  // The track again, as it would have been with the right rotation from the start.
  const Pose mend = start_.T_odom_imu * T_imu_lidar * (start_.T_odom_imu * context_.T_imu_lidar).Inverse();
  Motion track = track_;
  for (TimedPose& timed : track.poses) timed.pose = mend * timed.pose * T_imu_lidar.Inverse();

  const auto& [first_ns, first] = track.poses[0];
  const auto& [second_ns, second] = track.poses[1];
  const Vector3d velocity = (second.translation - first.translation) / ToSeconds(second_ns - first_ns);
  const NavState fitted = FitVelocityAndGravity({first_ns, first, velocity, fit->gyroscope_bias}, imu_, track.poses);
  const NavState last = Propagate({fitted}, imu_, imu_.back().time_ns, context_.imu_noise).belief.state;
  return Result{WithDoubt(Leveled(last), 1e-4, 1e-4), T_imu_lidar};
}

}  // namespace fleetlio
