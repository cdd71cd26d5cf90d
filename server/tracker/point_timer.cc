#include "server/tracker/point_timer.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "server/tracker/spin.h"

namespace fleetlio {
namespace {

// Spinning LiDARs turn at 5 to 20 Hz. Clouds that come more rarely than this have been skipped, and hide the rate.
constexpr Nanoseconds kLongestTurnNs = 250'000'000;

}  // namespace

void DeclareAzimuthTimes(OptionTable& table, AzimuthTimes& mode) {
  table.AddChoice("lidar.azimuth_times", mode, {"auto", "off", "from-stamp", "around-stamp", "until-stamp"},
                  "Whether the points of a spinning LiDAR's clouds that have no times get them from their azimuth, and "
                  "where the turn lies.");
}

void PointTimer::Add(Cloud cloud) {
  first_clouds_ = cloud.times == PointTimes::kAbsent ? std::max(first_clouds_ - 1, 0) : 0;
  Points& points = cloud.sweep.points;
  if (cloud.times == PointTimes::kAbsent) {
    const bool may_spin = mode_ != AzimuthTimes::kOff && cloud.period_ns > 0 && cloud.period_ns <= kLongestTurnNs;
    if (const std::optional<Spin> spin = may_spin ? FindSpin(points) : std::nullopt) {
      SetPhases(*spin, points);
      if (mode_ == AzimuthTimes::kAuto) TestSeam(cloud);
    } else {
      cloud.times = PointTimes::kConstant;
      if (!points.empty()) {
        ReportUntimed(mode_ == AzimuthTimes::kOff ? "Times from azimuth are off"
                                                  : "Their order and rate are not those of a spinning LiDAR");
      }
    }
  }
  clouds_.push_back(std::move(cloud));
}

std::optional<Cloud> PointTimer::Next() {
  if (clouds_.empty() || (mode_ == AzimuthTimes::kAuto && first_clouds_ > 0)) return std::nullopt;
  Cloud cloud = std::move(clouds_.front());
  clouds_.pop_front();
  if (cloud.times == PointTimes::kAbsent) SetTimes(cloud);
  cloud.stamp_is_vague = verified_ && mode_ != AzimuthTimes::kOff;
  return cloud;
}

void PointTimer::TestSeam(const Cloud& cloud) {
  const Nanoseconds step_ns = cloud.sweep.start_ns - std::exchange(last_stamp_ns_, cloud.sweep.start_ns);
  const SeamTest::Verdict verdict =
      seam_.Add(cloud.sweep.points, std::abs(step_ns - cloud.period_ns) < cloud.period_ns / 2);
  if (verdict == SeamTest::Verdict::kOpen) return;
  verified_ = true;
  // A cloud that is taken as one instant yields the pose at the middle of its turn, so this carries on from that.
  mode_ = verdict == SeamTest::Verdict::kSpinning ? AzimuthTimes::kAroundStamp : AzimuthTimes::kOff;
  if (mode_ != AzimuthTimes::kOff) return;
  reported_untimed_ = false;
  ReportUntimed("Motion leaves no seam in them, as when they are simulated, deskewed or reordered");
}

void PointTimer::SetTimes(Cloud& cloud) {
  Sweep& sweep = cloud.sweep;
  if (mode_ < AzimuthTimes::kFromStamp) {
    std::ranges::fill(sweep.points.time_s, 0.0F);
    ReportUntimed("Times from azimuth will be used if motion shows that they fit");
    return;
  }
  const int half_turns_before_stamp = static_cast<int>(mode_) - static_cast<int>(AzimuthTimes::kFromStamp);
  const auto period_s = static_cast<float>(ToSeconds(cloud.period_ns));
  for (float& phase : sweep.points.time_s) phase *= period_s;
  sweep.start_ns -= half_turns_before_stamp * cloud.period_ns / 2;
  sweep.end_ns = sweep.start_ns + cloud.period_ns;
  if (std::exchange(reported_timed_, true)) return;
  log_->Report("point_time_from_azimuth", verified_ ? Severity::kWarning : Severity::kInfo,
               fmt::format("The clouds have no point times, so they are estimated from azimuth.{}",
                           verified_ ? " Where in a turn the stamp lies must be learnt from the IMU; to have that "
                                       "from the start, set lidar.azimuth_times."
                                     : ""));
}

void PointTimer::ReportUntimed(std::string_view why) {
  if (reported_timed_ || std::exchange(reported_untimed_, true)) return;
  log_->Report("no_point_time", Severity::kWarning,
               fmt::format("The clouds have no point times, so motion during a sweep is not corrected. {}. Have the "
                           "driver publish times, or see lidar.azimuth_times.",
                           why));
}

}  // namespace fleetlio
