#include "server/service/tracks/live_limits.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "server/tracker/input.h"

namespace fleetlio {
namespace {

constexpr double kBurstS = 10;
// After a resume, a client sends all that it has kept at once.
constexpr double kCatchUpBurstS = 300;
// The IMU bridges a few missing sweeps. More in a row would lose the track, which is worse than a late pose.
constexpr int kMaxDroppedInARow = 3;

}  // namespace

LiveLimits::LiveLimits(const TrackPolicy& policy, bool resumed)
    : policy_(policy), catching_up_until_(Clock::now() + DurationOf(resumed ? kCatchUpBurstS : 0)) {}

absl::Status LiveLimits::Admit(size_t bytes, Clock::time_point arrival) {
  const double passed_s = std::chrono::duration<double>(arrival - std::exchange(last_arrival_, arrival)).count();
  const double mib = static_cast<double>(bytes) / (1 << 20);
  bytes_lead_s_ = std::max(bytes_lead_s_ - passed_s, 0.0) + mib / policy_.max_live_mib_per_s;
  requests_lead_s_ = std::max(requests_lead_s_ - passed_s, 0.0) + 1.0 / policy_.max_live_requests_per_s;
  const double burst_s = kBurstS + std::max(-SecondsSince(catching_up_until_), 0.0);
  if (bytes_lead_s_ > burst_s) {
    return absl::ResourceExhaustedError(
        fmt::format("The live track sends more than {:g} MiB a second (--max-live-rate).", policy_.max_live_mib_per_s));
  }
  if (requests_lead_s_ > burst_s) {
    return absl::ResourceExhaustedError(
        fmt::format("The live track sends more than {} requests a second (--max-live-requests). Batch the IMU samples.",
                    policy_.max_live_requests_per_s));
  }
  return absl::OkStatus();
}

bool LiveLimits::Drops(const std::string& lidar, double waited_s) {
  if (dropped_in_a_row_.size() >= kMaxLidars && !dropped_in_a_row_.contains(lidar)) return false;
  int& dropped = dropped_in_a_row_[lidar];
  dropped = waited_s > policy_.max_live_delay_s && dropped < kMaxDroppedInARow ? dropped + 1 : 0;
  return dropped > 0;
}

}  // namespace fleetlio
