#include "server/tracker/odometry.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "server/geometry/so3.h"
#include "server/inertial/propagation.h"

namespace fleetlio {
namespace {

constexpr size_t kMinOpeningSweeps = 3;
constexpr size_t kMaxOpeningSweeps = 100;
constexpr Nanoseconds kRecoveryIntervalNs = 400'000'000;
// A start that needs a larger bias may be hiding a wrong unit.
constexpr double kSuspiciousBiasRadps = 0.02;

// The same belief in the level frame in which the pose `joint` has the position and the heading of `last`.
Belief Continuing(const Belief& belief, const Pose& joint, const Pose& last) {
  const Quaterniond turn = last.rotation * joint.rotation.conjugate();
  const Quaterniond yaw = Exp(Vector3d(0, 0, 2 * std::atan2(turn.z(), turn.w())));
  Belief moved = belief;
  moved.state.T_odom_imu = Pose{yaw, last.translation - yaw * joint.translation} * belief.state.T_odom_imu;
  moved.state.velocity = yaw * belief.state.velocity;
  // A start's covariance is the same about every vertical axis.
  return moved;
}

bool IsFinite(const Correction& correction) {
  return correction.belief.state.Minus({}).allFinite() && correction.belief.covariance.allFinite();
}

}  // namespace

void OdometryOptions::Declare(OptionTable& table) {
  units.Declare(table);
  table.AddFlag("imu.estimate_time_offset", estimate_time_offset,
                "Whether a small offset between the IMU's and the LiDAR's clocks is estimated and corrected.");
  table.AddNumber(
      "track.start_window", start_window_s, "s", {0.5, 3},
      "How much data a segment starts from. In motion, more levels odom better, but delays the first poses.");
  table.AddNumber("track.max_lost", max_lost_s, "s", {0, 1e6},
                  "A track that has been lost for longer starts a new segment as soon as it can.");
}

Odometry::Odometry(const OdometryOptions& options, const EstimatorRecipe& recipe, const EstimatorContext& context,
                   Publisher& publisher, DiagnosticLog& log)
    : options_(options),
      recipe_(&recipe),
      context_(context),
      publisher_(&publisher),
      log_(&log),
      history_(options.units, log),
      offset_(log),
      check_({options.units.rate == RateUnit::kAuto, options.estimate_time_offset}, log),
      saturation_(log) {}

void Odometry::Add(Step& step) {
  if (!step.break_reason.empty()) {
    Finish();
    EndSegment(std::move(step.break_reason));
    if (step.imu_breaks) history_.Clear();
  }
  history_.Append(step.imu);
  stamps_are_vague_ = step.cloud.stamp_is_vague;
  Sweep& sweep = step.cloud.sweep;
  if (!segment_) return Hold(sweep);
  Track(sweep);
  if (!segment_) return;
  history_.ForgetBefore(sweep.start_ns - SetupCheck::kReachNs);
  TryToRecover(sweep);
}

void Odometry::Finish() {
  while (!opening_.empty()) OpenSegment();
}

void Odometry::Predict(std::span<const ImuSample> upcoming, Nanoseconds until_ns) {
  if (!segment_) return;
  history_.Read(publisher_->last()->state.time_ns, offset_.ns(), imu_, upcoming);
  publisher_->PublishPredictions(imu_, until_ns, context_.imu_noise);
}

void Odometry::Serialize(Archive& archive) {
  archive(T_imu_lidar_, context_.T_imu_lidar, history_, offset_, check_, saturation_, seed_, segment_, opening_,
          break_reason_, stamps_are_vague_);
  if (!seed_) return;
  if (archive.reading()) MakeEstimator();
  archive(*estimator_);
}

bool Odometry::AreEnough(std::span<const Sweep> sweeps) const {
  size_t points = 0;
  for (const Sweep& sweep : sweeps) points += sweep.points.size();
  if (sweeps.size() >= kMaxOpeningSweeps || points >= kMaxQueuedPoints) return true;
  return sweeps.size() >= kMinOpeningSweeps &&
         sweeps.back().end_ns - sweeps.front().start_ns >= FromSeconds(options_.start_window_s);
}

void Odometry::EndSegment(std::string reason) {
  segment_.reset();
  break_reason_ = std::move(reason);
  check_.Restart();
}

void Odometry::Hold(Sweep& sweep) {
  opening_.push_back(std::move(sweep));
  history_.ForgetBefore(opening_.front().start_ns - TimeOffset::kMaxNs);
  if (AreEnough(opening_)) OpenSegment();
}

void Odometry::OpenSegment() {
  std::vector<Sweep> sweeps = std::exchange(opening_, {});
  StartEstimator(FindStartAndCheck(sweeps).start, std::nullopt);
  for (Sweep& sweep : sweeps) {
    if (segment_) {
      Track(sweep);
    } else {
      opening_.push_back(std::move(sweep));
    }
  }
}

Initialization Odometry::FindStart(std::span<const Sweep> sweeps) {
  context_.T_imu_lidar = T_imu_lidar_;
  history_.JudgeAcceleration(sweeps.front().start_ns);
  return Initialize(sweeps, ImuFrom(sweeps.front().start_ns), context_);
}

Initialization Odometry::FindStartAndCheck(std::span<const Sweep> sweeps) {
  Initialization found = FindStart(sweeps);
  if (found.matched && found.start.state.gyroscope_bias.norm() < kSuspiciousBiasRadps) return found;
  const auto remedy = check_.ExamineStart(sweeps, ImuFrom(sweeps.front().start_ns), history_.in_degrees(), context_);
  if (!remedy) return found;
  Apply(*remedy);
  return FindStart(sweeps);
}

// The new segment takes over from the last state at `joint_ns`, or else at its own start.
void Odometry::StartEstimator(const Belief& start, std::optional<Nanoseconds> joint_ns) {
  const Nanoseconds start_ns = start.state.time_ns;
  Belief placed = start;
  if (const std::optional<TrackState>& last = publisher_->last()) {
    const Motion motion = MotionThrough(start.state, ImuFrom(start_ns), start_ns, joint_ns.value_or(start_ns));
    placed = Continuing(start, motion.poses.back().pose, last->state.T_odom_imu);
    log_->Report("new_segment", Severity::kWarning,
                 fmt::format("A new segment began at {:.3f} s, because {}. The motion across the break is unknown.",
                             ToSeconds(joint_ns.value_or(start_ns)), break_reason_));
  }
  seed_ = Seed{context_.T_imu_lidar, placed};
  MakeEstimator();
  segment_ = {start_ns, start_ns};
  publisher_->BeginSegment(estimator_->working_map());
}

void Odometry::MakeEstimator() {
  EstimatorContext context = context_;
  context.T_imu_lidar = seed_->T_imu_lidar;
  estimator_ = recipe_->Make(context, seed_->start);
}

void Odometry::Track(const Sweep& sweep) {
  if (!Update(sweep)) return;
  // With vague stamps, the offset is more likely theirs than the IMU's.
  publisher_->set_time_shift(stamps_are_vague_ ? -offset_.ns() : 0);
  publisher_->Locate(sweep, corrections_.back(), imu_, context_);
  for (const Correction& correction : corrections_) publisher_->PublishState(correction, imu_);
  publisher_->PublishSweep(sweep, imu_, context_);
  saturation_.Observe(imu_, std::exchange(segment_->imu_seen_ns, imu_.back().time_ns));
  Learn(sweep);
}

// Leaves the sweep's corrections in `corrections_`, and its samples in `imu_`.
bool Odometry::Update(const Sweep& sweep) {
  corrections_.clear();
  estimator_->Update(sweep, ImuFrom(std::min(segment_->last_start_ns, sweep.start_ns)), corrections_);
  publisher_->PublishChanges(estimator_->working_map());
  segment_->last_start_ns = sweep.start_ns;
  if (std::ranges::all_of(corrections_, IsFinite)) return true;
  EndSegment("the estimate diverged");
  return false;
}

void Odometry::Learn(const Sweep& sweep) {
  const Correction& correction = corrections_.back();
  segment_->has_tracked |= correction.health == Health::kTracking || correction.health == Health::kDegraded;
  const std::optional<TurnResidual> turn = segment_->turns.Measure(sweep, imu_, correction);
  if (turn && options_.estimate_time_offset) offset_.Observe(*turn);
  if (!check_.Observe(sweep, correction, turn, context_.range)) return;
  const auto remedy = check_.Examine(ImuFrom(sweep.end_ns - SetupCheck::kReachNs), history_.in_degrees(), context_);
  if (check_.extrinsic_is_wrong()) publisher_->Distrust("The extrinsic is wrong; see extrinsic_mismatch.");
  if (!remedy) return;
  Apply(*remedy);
  // The map and the biases were built on the mistake.
  EndSegment(remedy->switch_unit ? "the gyroscope's unit was corrected" : "the IMU's time offset was corrected");
}

void Odometry::Apply(const SetupCheck::Remedy& remedy) {
  if (remedy.switch_unit) {
    history_.set_in_degrees(!history_.in_degrees());
    offset_.ForgetEvidence();
    saturation_ = SaturationWatch(*log_);
  } else {
    offset_.JumpBy(remedy.offset_ns);
  }
}

void Odometry::TryToRecover(Sweep& sweep) {
  std::vector<Sweep>& newest = segment_->lost_sweeps;
  std::optional<Nanoseconds>& next_ns = segment_->next_recovery_ns;
  const Nanoseconds now_ns = sweep.end_ns;
  if (publisher_->last()->health != Health::kLost) {
    newest.clear();
    next_ns.reset();
    return;
  }
  // A map that never matched anything is not worth waiting for.
  if (!next_ns) next_ns = now_ns + (segment_->has_tracked ? FromSeconds(options_.max_lost_s) : 0);
  newest.push_back(std::move(sweep));
  while (AreEnough(std::span(newest).subspan(1))) {
    sweep = std::move(newest.front());
    newest.erase(newest.begin());
  }
  if (now_ns < *next_ns || !AreEnough(newest) || newest.front().points.empty()) return;
  next_ns = now_ns + kRecoveryIntervalNs;

  const Initialization found = FindStart(newest);
  if (!found.matched) return;
  // These sweeps have had their states. They only give the new segment its map and its velocity.
  const std::vector<Sweep> sweeps = std::move(newest);
  break_reason_ = "the track was lost";
  StartEstimator(found.start, now_ns);
  for (const Sweep& earlier : sweeps) {
    if (segment_) Update(earlier);
  }
}

ImuSpan Odometry::ImuFrom(Nanoseconds time_ns) {
  history_.Read(time_ns, offset_.ns(), imu_);
  return imu_;
}

}  // namespace fleetlio
