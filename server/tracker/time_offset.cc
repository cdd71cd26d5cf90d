#include "server/tracker/time_offset.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "server/geometry/so3.h"
#include "server/inertial/propagation.h"

namespace fleetlio {
namespace {

constexpr double kLongestStepS = 0.35;
// Lets the estimate follow clocks that drift apart.
constexpr double kMemoryS = 30;
// Larger residuals count for less: they are bad matches, or the filter has not followed them fully.
constexpr double kUsualResidualRad = 0.003;

constexpr double kMinSweeps = 10;
// However well the past fits, a match can be this far off for several sweeps in a row, as when a robot first moves.
constexpr double kLeastNoiseRad = 7e-4;
// In standard errors: to leave zero, and to change an offset that is in use.
constexpr double kSignificance = 6;
constexpr double kUpdateSignificance = 1;
// The model's own error. However significant, a smaller offset is taken as none.
constexpr double kLeastOffsetS = 0.002;
// Of the time that passes.
constexpr double kSlewRate = 0.1;
constexpr Nanoseconds kNewsworthyNs = 1'000'000;

}  // namespace

std::optional<TurnResidual> TurnMeter::Measure(const Sweep& sweep, ImuSpan imu, const Correction& correction) {
  const std::optional<Attitude> last = std::exchange(last_, std::nullopt);
  if (correction.health != Health::kTracking && correction.health != Health::kDegraded) return std::nullopt;
  const bool follows = last && ToSeconds(sweep.end_ns - last->time_ns) < kLongestStepS;
  const Nanoseconds from_ns = follows ? std::min(last->time_ns, sweep.start_ns) : sweep.start_ns;
  const Motion gyroscope = MotionThrough({.time_ns = sweep.end_ns}, imu, from_ns, sweep.end_ns);
  // A match finds the mean pose over its sweep, so an offset shows through the mean rate, not through that at the end.
  const Vector3d rate =
      sweep.end_ns == sweep.start_ns
          ? ImuAt(imu, sweep.end_ns).angular_velocity
          : Vector3d(Log(gyroscope.At(sweep.start_ns).rotation) / ToSeconds(sweep.start_ns - sweep.end_ns));
  last_ = {sweep.end_ns, correction.belief.state.T_odom_imu.rotation, rate};
  if (!follows) return std::nullopt;
  const Quaterniond R_now_last = gyroscope.At(last->time_ns).rotation;
  return TurnResidual{ToSeconds(sweep.end_ns - last->time_ns),
                      Log(R_now_last * last->R_odom_imu.conjugate() * last_->R_odom_imu),
                      rate - R_now_last * last->rate_radps, Log(R_now_last).norm()};
}

void TimeOffset::Observe(const TurnResidual& turn) {
  Add(turn);
  Fit();
  const Nanoseconds slew_ns = FromSeconds(kSlewRate * turn.step_s);
  offset_ns_ += std::clamp(target_ns_ - offset_ns_, -slew_ns, slew_ns);
  if (std::abs(target_ns_ - reported_ns_) >= kNewsworthyNs) Report();
}

void TimeOffset::JumpBy(Nanoseconds change_ns) {
  target_ns_ = offset_ns_ = std::clamp(offset_ns_ + change_ns, -kMaxNs, kMaxNs);
  ForgetEvidence();
  Report();
}

void TimeOffset::Add(const TurnResidual& turn) {
  const Vector3d x = -turn.rate_change_radps;
  const Vector3d y = turn.residual_rad + ToSeconds(offset_ns_) * x;
  const double t = turn.step_s;
  const double weight = 1 / (1 + (turn.residual_rad / kUsualResidualRad).squaredNorm());
  const double kept = 1 - (t / kMemoryS);
  Sums& s = sums_;
  s = {(kept * s.count) + 1,
       (kept * s.xx) + (weight * x.dot(x)),
       (kept * s.xy) + (weight * x.dot(y)),
       (kept * s.yy) + (weight * y.dot(y)),
       (kept * s.tt) + (weight * t * t),
       kept * s.xt + weight * t * x,
       kept * s.yt + weight * t * y};
}

void TimeOffset::Fit() {
  const Sums& s = sums_;
  // What is left of each sum once the bias has explained all that it can.
  const double xx = s.xx - (s.xt.dot(s.xt) / s.tt);
  const double xy = s.xy - (s.xt.dot(s.yt) / s.tt);
  const double yy = s.yy - (s.yt.dot(s.yt) / s.tt);
  if (s.count < kMinSweeps || !(xx > 1e-8)) return;
  const double offset_s = xy / xx;
  // One value a sweep, not three: the rate may change about a single axis.
  const double variance = std::max((yy - (offset_s * xy)) / (s.count - 4), kLeastNoiseRad * kLeastNoiseRad);
  const double error_s = std::sqrt(variance / xx);
  const double significance = target_ns_ == 0 ? kSignificance : kUpdateSignificance;
  if (std::abs(offset_s - ToSeconds(target_ns_)) <= significance * error_s) return;
  target_ns_ =
      std::abs(offset_s) < kLeastOffsetS ? 0 : FromSeconds(std::clamp(offset_s, -ToSeconds(kMaxNs), ToSeconds(kMaxNs)));
}

void TimeOffset::Report() {
  reported_ns_ = target_ns_;
  log_->Report(
      "time_offset", Severity::kInfo,
      fmt::format("The IMU's stamps are {:.1f} ms {} against the LiDAR's, which is being corrected. To have "
                  "that from the start, add {:.4f} to imu.time_offset.",
                  std::abs(ToSeconds(target_ns_)) * 1e3, target_ns_ < 0 ? "late" : "early", ToSeconds(target_ns_)));
}

}  // namespace fleetlio
