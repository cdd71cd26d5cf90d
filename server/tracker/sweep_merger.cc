#include "server/tracker/sweep_merger.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "server/base/text.h"

namespace fleetlio {
namespace {

// How long one LiDAR's sweeps wait for another's.
constexpr Nanoseconds kPatienceNs = 1'200'000'000;
constexpr size_t kMaxWaitingClouds = 100;
// Another LiDAR fills a hole in the first one's sweeps that is longer than this.
constexpr Nanoseconds kHoleNs = 110'000'000;
// LiDARs whose stamps are farther apart are on different clocks.
constexpr Nanoseconds kApartNs = 5'000'000'000;
// Keeps the beams of different LiDARs apart.
constexpr int kRingsPerLidar = 256;

bool IsFull(const std::deque<Cloud>& clouds) {
  size_t points = 0;
  for (const Cloud& cloud : clouds) points += cloud.sweep.points.size();
  return clouds.size() > kMaxWaitingClouds || points > kMaxQueuedPoints / 2;
}

}  // namespace

SweepMerger::SweepMerger(const std::vector<LidarConfig>& lidars, const RangeLimits& range, DiagnosticLog& log)
    : range_(range), log_(&log), lanes_(lidars.size()) {
  const Pose T_first_imu = lidars.front().T_imu_lidar.value_or(Pose{}).Inverse();
  for (size_t i = 0; i < lidars.size(); ++i) {
    lanes_[i].name = lidars[i].name;
    lanes_[i].T_first_lidar = T_first_imu * lidars[i].T_imu_lidar.value_or(Pose{});
  }
}

void SweepMerger::Add(size_t lidar, Cloud cloud) {
  Lane& lane = lanes_[lidar];
  lane.silent = false;
  while (!lane.clouds.empty() && (IsFull(lane.clouds) || (lidar > 0 && lane.clouds.front().epoch != cloud.epoch))) {
    Drop(lane);
  }
  lane.clouds.push_back(std::move(cloud));
}

std::optional<Cloud> SweepMerger::Next() {
  while (Lane* pacer = Pacer()) {
    if (WaitsForOthers(*pacer)) return std::nullopt;
    Cloud& due = pacer->clouds.front();
    if (due.sweep.end_ns <= last_end_ns_) {
      if (due.epoch == pacer->epoch && due.sweep.end_ns > *last_end_ns_ - kApartNs) {
        Drop(*pacer);
        continue;
      }
      ++epoch_;
      last_end_ns_.reset();
    }
    // What the last sweep left of another LiDAR's may be a mere sliver.
    if (pacer != &lanes_.front() && due.sweep.end_ns - (due.period_ns / 4) < last_end_ns_) {
      pacer->clouds.pop_front();
      continue;
    }
    Cloud merged = std::move(due);
    pacer->clouds.pop_front();
    pacer->epoch = std::exchange(merged.epoch, epoch_);
    if (pacer != &lanes_.front()) {
      const Sweep own = std::move(merged.sweep);
      merged.sweep = {std::max(own.start_ns, last_end_ns_.value_or(own.start_ns)), own.end_ns};
      Append(*pacer, own, last_end_ns_.value_or(own.start_ns - 1), merged.sweep);
    }
    for (Lane* lane = pacer + 1; lane != lanes_.data() + lanes_.size(); ++lane) Gather(*lane, merged.sweep);
    last_end_ns_ = merged.sweep.end_ns;
    return merged;
  }
  return std::nullopt;
}

SweepMerger::Lane* SweepMerger::Pacer() {
  Lane* pacer = nullptr;
  for (Lane& lane : lanes_) {
    if (lane.clouds.empty()) continue;
    const Nanoseconds end_ns = lane.clouds.front().sweep.end_ns;
    const Nanoseconds hole_ns = pacer == nullptr ? 0 : pacer->clouds.front().sweep.start_ns - end_ns;
    if (pacer == nullptr || (hole_ns > kHoleNs && hole_ns < kApartNs && end_ns > last_end_ns_)) pacer = &lane;
  }
  return pacer;
}

bool SweepMerger::WaitsForOthers(const Lane& pacer) {
  const Nanoseconds end_ns = pacer.clouds.front().sweep.end_ns;
  const bool has_patience = std::abs(pacer.clouds.back().sweep.end_ns - end_ns) < kPatienceNs && !IsFull(pacer.clouds);
  for (Lane& lane : lanes_) {
    if (finished_ || lane.silent || (!lane.clouds.empty() && lane.clouds.back().sweep.end_ns >= end_ns)) continue;
    if (has_patience) return true;
    lane.silent = true;
    log_->Report(
        "lidar_silent", Severity::kWarning,
        fmt::format("The LiDAR {} has sent nothing for the time from {:.3f} s on. The others go on without it.",
                    Quoted(lane.name), ToSeconds(end_ns)));
  }
  return false;
}

void SweepMerger::Gather(Lane& lane, Sweep& merged) {
  const Nanoseconds oldest_ns = merged.start_ns - kHoleNs;
  const Nanoseconds after_ns = std::max(last_end_ns_.value_or(merged.start_ns - 1), oldest_ns);
  while (!lane.clouds.empty()) {
    const Sweep& sweep = lane.clouds.front().sweep;
    if (sweep.end_ns < oldest_ns || sweep.start_ns > merged.end_ns + kApartNs) {
      Drop(lane);
      continue;
    }
    if (sweep.start_ns > merged.end_ns) return;
    Append(lane, sweep, after_ns, merged);
    lane.epoch = lane.clouds.front().epoch;
    if (sweep.end_ns > merged.end_ns) return;
    lane.clouds.pop_front();
  }
}

// Adds the points from after a time up to the merged sweep's end.
void SweepMerger::Append(const Lane& lane, const Sweep& from, Nanoseconds after_ns, Sweep& merged) const {
  if (from.end_ns <= after_ns) return;
  Points& points = merged.points;
  if (const Nanoseconds start_ns = std::max(from.start_ns, after_ns); start_ns < merged.start_ns) {
    const auto earlier_s = static_cast<float>(ToSeconds(merged.start_ns - start_ns));
    for (float& time_s : points.time_s) time_s += earlier_s;
    merged.start_ns = start_ns;
  }
  const bool has_rings = merged.ring.size() == points.size() && from.ring.size() == from.points.size();
  const auto first_ring = static_cast<int>(&lane - lanes_.data()) * kRingsPerLidar;
  const double after_s = ToSeconds(after_ns - from.start_ns);
  const double until_s = from.end_ns <= merged.end_ns ? HUGE_VAL : ToSeconds(merged.end_ns - from.start_ns);
  const double later_s = ToSeconds(from.start_ns - merged.start_ns);
  const Matrix3d rotation = lane.T_first_lidar.rotation.toRotationMatrix();
  for (size_t i = 0; i < from.points.size(); ++i) {
    const double time_s = from.points.time_s[i];
    // The nearest points are the robot itself, which can only be told in this LiDAR's own frame.
    if (time_s <= after_s || time_s > until_s || from.points[i].squaredNorm() < range_.min_m * range_.min_m) continue;
    points.Append(rotation * from.points[i] + lane.T_first_lidar.translation, from.points.intensity[i],
                  static_cast<float>(std::max(time_s + later_s, 0.0)));
    if (has_rings) merged.ring.push_back(first_ring + from.ring[i]);
  }
  if (merged.ring.size() != points.size()) merged.ring.clear();
}

void SweepMerger::Drop(Lane& lane) {
  log_->Report(
      "lidar_out_of_step", Severity::kWarning,
      fmt::format("Dropped a sweep of the LiDAR {} that ends at {:.3f} s, when the track was at {:.3f} s. All "
                  "LiDARs must share a clock.",
                  Quoted(lane.name), ToSeconds(lane.clouds.front().sweep.end_ns), ToSeconds(last_end_ns_.value_or(0))));
  lane.clouds.pop_front();
}

}  // namespace fleetlio
