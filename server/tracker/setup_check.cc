#include "server/tracker/setup_check.h"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

#include "server/tracker/mounting.h"

namespace fleetlio {
namespace {

constexpr int kSamplePoints = 2000;
constexpr size_t kMaxSamples = 200;
// A wrong unit shows within the first, a wrong rotation or clock often only within the second.
constexpr Nanoseconds kGlanceNs = 800'000'000;
constexpr Nanoseconds kStudyNs = 2'500'000'000;

constexpr double kTroubleRadps = 0.04;
constexpr double kTroubleGain = 0.2;
constexpr double kSuspiciousTrouble = 0.3;
constexpr double kProvenTurnRad = 0.5;
constexpr int kFirstRestSweeps = 10;
constexpr int kLongestRestSweeps = 3000;

}  // namespace

bool SetupCheck::Observe(const Sweep& sweep, const Correction& correction, const std::optional<TurnResidual>& turn,
                         const RangeLimits& range) {
  const Evidence& evidence = correction.evidence;
  const bool matched_badly =
      correction.health == Health::kLost || (correction.health == Health::kDegraded && !evidence.weak_direction);
  const bool surprised = turn && turn->residual_rad.norm() > kTroubleRadps * turn->step_s;
  trouble_ += kTroubleGain * ((matched_badly || surprised ? 1 : 0) - trouble_);
  if (turn && correction.health == Health::kTracking && turn->residual_rad.norm() < turn->gyroscope_rad / 4) {
    agreed_turn_rad_ += turn->gyroscope_rad;
  }

  rest_sweeps_ = std::max(rest_sweeps_ - 1, 0);
  if (samples_.empty() && (rest_sweeps_ > 0 || trouble_ < kSuspiciousTrouble)) return false;
  Keep(sweep, range);
  const Nanoseconds kept_ns = sweep.end_ns - samples_.front().end_ns;
  return kept_ns >= (examined_ns_ == 0 ? kGlanceNs : kStudyNs) || samples_.size() >= kMaxSamples;
}

std::optional<SetupCheck::Remedy> SetupCheck::Examine(ImuSpan imu, bool in_degrees, const EstimatorContext& context) {
  const Explanation found = CompareTurns(FindLidarTurns(samples_, context), imu, context.T_imu_lidar.rotation);
  const std::optional<Remedy> remedy = ActOn(found, in_degrees, context.T_imu_lidar);
  examined_ns_ = samples_.back().end_ns - samples_.front().end_ns;
  if (remedy || examined_ns_ >= kStudyNs || samples_.size() >= kMaxSamples) {
    Restart();
    rest_sweeps_ = next_rest_sweeps_;
    next_rest_sweeps_ = std::clamp(2 * next_rest_sweeps_, kFirstRestSweeps, kLongestRestSweeps);
  }
  return remedy;
}

std::optional<SetupCheck::Remedy> SetupCheck::ExamineStart(std::span<const Sweep> sweeps, ImuSpan imu, bool in_degrees,
                                                           const EstimatorContext& context) {
  for (const Sweep& sweep : sweeps) Keep(sweep, context.range);
  const std::optional<Remedy> remedy = Examine(imu, in_degrees, context);
  Restart();
  return remedy;
}

void SetupCheck::Restart() {
  samples_.clear();
  examined_ns_ = 0;
  trouble_ = 0;
}

void SetupCheck::Keep(const Sweep& sweep, const RangeLimits& range) {
  const auto phase = static_cast<uint32_t>(samples_.size());
  samples_.push_back({sweep.start_ns, sweep.end_ns});
  SamplePoints(sweep.points, range, {kSamplePoints, 1, phase}, samples_.back().points);
}

std::optional<SetupCheck::Remedy> SetupCheck::ActOn(const Explanation& found, bool in_degrees,
                                                    const Pose& T_imu_lidar) {
  using enum Explanation::Kind;
  if (found.kind == kReadsTooHigh || found.kind == kReadsTooLow) return ActOnUnit(found, in_degrees);
  if (found.kind == kTimeOffset) {
    if (freedom_.offset) return Remedy{.offset_ns = found.offset_ns};
    log_->Report("time_offset_uncorrected", Severity::kError,
                 fmt::format("The gyroscope fits the LiDAR's rotation only at another time. Add {:.2f} to "
                             "imu.time_offset, or turn imu.estimate_time_offset on.",
                             ToSeconds(found.offset_ns)));
  } else if (found.kind == kRotation) {
    extrinsic_is_wrong_ = true;
    log_->Report(
        "extrinsic_mismatch", Severity::kError,
        fmt::format(
            "The extrinsic's rotation is about {:.0f} degrees wrong: the gyroscope and the LiDAR turn about "
            "different axes. They agree with --extrinsic \"{}\".{}",
            found.R_imu_lidar.angularDistance(T_imu_lidar.rotation) * 180 / std::numbers::pi,
            FormatExtrinsic({found.R_imu_lidar, T_imu_lidar.translation}),
            found.about_one_axis ? " The robot turned about one axis only, so check the rotation about it." : ""));
  } else if (found.kind == kUnexplained && !extrinsic_is_wrong_) {
    log_->Report(
        "gyroscope_mismatch", Severity::kWarning,
        fmt::format("The gyroscope ({:.3g} rad/s) and the LiDAR's own rotation ({:.3g} rad/s) differ by {:.3g} "
                    "rad/s, and no unit, mounting or small time offset explains it. Check that the IMU's axes "
                    "are right-handed, that it is fixed to the LiDAR, and that they share a clock.",
                    found.gyroscope_radps, found.lidar_radps, found.misfit_radps));
  }
  return std::nullopt;
}

std::optional<SetupCheck::Remedy> SetupCheck::ActOnUnit(const Explanation& found, bool in_degrees) {
  // With a proven unit, it is the LiDAR that is wrong: its driver may be repeating a cloud.
  if (agreed_turn_rad_ > kProvenTurnRad) return std::nullopt;
  const bool too_high = found.kind == Explanation::Kind::kReadsTooHigh;
  const std::string figures = fmt::format("The gyroscope gives {:.3g} rad/s where the LiDAR turns at {:.3g} rad/s",
                                          found.gyroscope_radps, found.lidar_radps);
  if (!freedom_.unit || too_high == in_degrees) {
    log_->Report("gyroscope_mismatch", Severity::kError, figures + ". Check its driver and imu.gyroscope_unit.");
    return std::nullopt;
  }
  log_->Report("gyroscope_in_degrees", Severity::kWarning,
               fmt::format("{}, so its unit is now taken as {}. To have that from the start, set imu.gyroscope_unit.",
                           figures, too_high ? "deg/s" : "rad/s again"));
  return Remedy{.switch_unit = true};
}

}  // namespace fleetlio
