#include "server/tracker/publisher.h"

#include <fmt/core.h>

#include <cmath>
#include <limits>
#include <numbers>

#include "server/base/cpu_meter.h"
#include "server/inertial/propagation.h"
#include "server/sweep/deskew.h"

namespace fleetlio {
namespace {

// After this long the IMU's guess of the position is worse than none, and would only fly away.
constexpr Nanoseconds kLongestCoastNs = 5'000'000'000;
constexpr Nanoseconds kLongestUsualStartNs = 10'000'000'000;
// By then an estimator knows gravity far better than its start did. Less tilt may be the accelerometer's bias.
constexpr Nanoseconds kGravitySettledNs = 5'000'000'000;
constexpr double kNewsworthyTiltDegrees = 1;

std::string NameDirection(const Vector3d& in_odom, const Quaterniond& R_odom_imu) {
  Eigen::Index axis = 0;
  in_odom.cwiseAbs().maxCoeff(&axis);
  const Vector3d shown = in_odom[axis] < 0 ? Vector3d(-in_odom) : in_odom;
  (R_odom_imu.conjugate() * in_odom).cwiseAbs().maxCoeff(&axis);
  return fmt::format("({:.2f}, {:.2f}, {:.2f}) in odom, nearest to the IMU's {} axis", shown.x(), shown.y(), shown.z(),
                     "xyz"[axis]);
}

std::string HealthReason(const Correction& correction) {
  const Evidence& evidence = correction.evidence;
  if (correction.health == Health::kTracking) return "";
  if (correction.health == Health::kInitializing) return "The map is only just begun.";
  if (evidence.tried == 0) return "The sweep has no points from lidar.min_range to lidar.max_range, in metres.";
  if (correction.health == Health::kDegraded && evidence.weak_direction) {
    return fmt::format("Too few surfaces face along {}, so the position that way rests on the IMU.",
                       NameDirection(*evidence.weak_direction, correction.belief.state.T_odom_imu.rotation));
  }
  return fmt::format("The sweep {}: of {} points, {} are near a surface and {} lie on it.",
                     correction.health == Health::kLost ? "does not match the map" : "matches the map poorly",
                     evidence.tried, evidence.found, evidence.inliers);
}

}  // namespace

void Publisher::BeginSegment(Map& map) {
  if (choice_.map_deltas) {
    map.RecordChanges();
    if (segments_ > 0) outputs_.emplace_back(MapDelta{++revision_, true, {Vector3d::Zero()}});
  }
  ++segments_;
  prediction_.reset();
  corrected_until_ns_.reset();
  predicted_until_ns_.reset();
  first_state_ns_.reset();
  lost_since_ns_.reset();
}

void Publisher::Locate(const Sweep& sweep, const Correction& correction, ImuSpan imu, const EstimatorContext& context) {
  if (!mapper_->active()) return;
  const NavState& state = correction.belief.state;
  PublishMove(mapper_->Observe({sweep, MotionThrough(state, imu, sweep.start_ns, sweep.end_ns),
                                correction.T_imu_lidar.value_or(context.T_imu_lidar), state.gravity, correction.health,
                                segments_ - 1, context.range}));
}

void Publisher::PublishMove(std::optional<MapMoved> moved) {
  if (!moved) return;
  moved->time_ns += time_shift_ns_;
  outputs_.emplace_back(*moved);
}

void Publisher::PublishState(const Correction& correction, ImuSpan imu) {
  const NavState& now = correction.belief.state;
  if (correction.health != Health::kLost) {
    lost_since_ns_.reset();
  } else if (!lost_since_ns_) {
    lost_since_ns_ = now.time_ns;
  }
  const bool holds = lost_since_ns_ && now.time_ns - *lost_since_ns_ > kLongestCoastNs;
  held_position_ = holds ? std::optional(last_->state.T_odom_imu.translation) : std::nullopt;

  TrackState state{.health = correction.health,
                   .health_reason = HealthReason(correction),
                   .segment = segments_ - 1,
                   .match = correction.evidence,
                   .overlap = correction.overlap,
                   .T_imu_lidar = correction.T_imu_lidar};
  prediction_ = correction.belief;
  prediction_->covariance.block<3, 3>(kPosition, kPosition) += correction.slide_m * correction.slide_m.transpose();
  Describe(*prediction_, imu, state);
  NoteHealth(state);
  NoteTilt(state);
  if (state.health == Health::kTracking && !distrust_.empty()) {
    state.health = Health::kDegraded;
    state.health_reason = distrust_;
  }
  Emit(state, corrected_until_ns_);
  last_ = std::move(state);
}

void Publisher::PublishChanges(Map& map) {
  for (MapChange& change : map.TakeChanges()) outputs_.emplace_back(MapDelta{++revision_, false, std::move(change)});
}

void Publisher::PublishSweep(const Sweep& sweep, ImuSpan imu, const EstimatorContext& context) {
  if (choice_.registered_sweep_resolution_m == 0 || last_->health == Health::kLost) return;
  const NavState& state = last_->state;
  RegisteredSweep registered{sweep.end_ns + time_shift_ns_, LocalOrigin(state.T_odom_imu)};
  SamplePoints(sweep.points, context.range, {std::numeric_limits<int>::max()}, points_);
  Deskew(points_, sweep.start_ns, MotionThrough(state, imu, sweep.start_ns, sweep.end_ns),
         last_->T_imu_lidar.value_or(context.T_imu_lidar), {.translation = registered.origin}, points_);
  filter_.FirstOfEach(points_, choice_.registered_sweep_resolution_m, registered.points);
  outputs_.emplace_back(std::move(registered));
}

void Publisher::PublishPredictions(ImuSpan imu, Nanoseconds until_ns, const ImuNoise& noise) {
  if (!prediction_) return;
  const CpuScope stage(Stage::kPropagate);
  for (const ImuSample& sample : imu) {
    if (sample.time_ns > until_ns) return;
    if (sample.time_ns + time_shift_ns_ <= predicted_until_ns_ || sample.time_ns <= prediction_->state.time_ns)
      continue;
    prediction_ = Propagate(*prediction_, imu, sample.time_ns, noise).belief;
    TrackState state{.health = last_->health, .health_reason = last_->health_reason, .segment = last_->segment};
    Describe(*prediction_, imu, state);
    Emit(std::move(state), predicted_until_ns_);
  }
}

void Publisher::Emit(TrackState state, std::optional<Nanoseconds>& last_ns) {
  state.state.time_ns += time_shift_ns_;
  if (state.state.time_ns <= last_ns) return;
  last_ns = state.state.time_ns;
  state.T_map_odom = mapper_->T_map_odom();
  state.localization = mapper_->localization();
  if (state.corrected()) mapper_->Note(state.state.time_ns, state.state.T_odom_imu);
  outputs_.emplace_back(std::move(state));
}

void Publisher::Describe(const Belief& belief, ImuSpan imu, TrackState& state) const {
  constexpr int kRosOrder[] = {kPosition, kPosition + 1, kPosition + 2, kRotation, kRotation + 1, kRotation + 2};
  state.state = belief.state;
  state.angular_velocity = ImuAt(imu, belief.state.time_ns).angular_velocity - belief.state.gyroscope_bias;
  state.covariance = belief.covariance(kRosOrder, kRosOrder);
  if (!held_position_) return;
  state.state.T_odom_imu.translation = *held_position_;
  state.state.velocity.setZero();
}

void Publisher::NoteHealth(const TrackState& state) {
  if (!first_state_ns_) first_state_ns_ = state.state.time_ns;
  if (state.health == Health::kInitializing && state.state.time_ns - *first_state_ns_ > kLongestUsualStartNs) {
    log_->Report("still_initializing", Severity::kWarning,
                 "The estimator has not started yet. One that must find the extrinsic needs turns about two axes.");
  }
  const bool is_lost = state.health == Health::kLost;
  if (!is_lost && (state.health != Health::kDegraded || !state.match->weak_direction)) return;
  log_->Report(is_lost ? "tracking_lost" : "weak_geometry", Severity::kWarning,
               fmt::format("At {:.3f} s: {}", ToSeconds(state.state.time_ns), state.health_reason));
}

void Publisher::NoteTilt(const TrackState& state) {
  const Nanoseconds due_ns = *first_state_ns_ + kGravitySettledNs;
  if (state.state.time_ns < due_ns || last_->state.time_ns >= due_ns || state.health != Health::kTracking) return;
  const Vector3d& gravity = state.state.gravity;
  const double tilt_degrees = std::atan2(gravity.head<2>().norm(), -gravity.z()) * 180 / std::numbers::pi;
  if (tilt_degrees < kNewsworthyTiltDegrees) return;
  log_->Report("odom_tilted", Severity::kInfo,
               fmt::format("The odom frame is about {:.1f} degrees from level, so level ground slopes in it. After a "
                           "start in motion, a longer track.start_window, such as 2 s, levels it better.",
                           tilt_degrees));
}

}  // namespace fleetlio
