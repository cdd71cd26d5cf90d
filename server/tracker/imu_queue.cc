#include "server/tracker/imu_queue.h"

#include <fmt/core.h>

namespace fleetlio {
namespace {

constexpr StreamKind kImuStream{"imu", "an IMU sample", 3.5, 1000};
// Two minutes at 1 kHz.
constexpr size_t kMaxSamples = 120'000;
constexpr size_t kMaxRuns = 100;

// The units are not known yet, so these are beyond any navigation IMU in m/s^2 and in deg/s.
constexpr double kAbsurdAcceleration = 500;
constexpr double kAbsurdRate = 7000;
// From one sample to the next this is impossible in rad/s. In deg/s it is rare, and then it lasts.
constexpr double kSpikeRate = 30;
constexpr int kLongestSpike = 2;

}  // namespace

ImuQueue::ImuQueue(double max_gap_s, DiagnosticLog& log)
    : max_gap_ns_(FromSeconds(max_gap_s)), log_(&log), timeline_(kImuStream, log) {}

void ImuQueue::Add(const ImuSample& sample) {
  if (IsSound(sample)) timeline_.Add(sample.time_ns, sample, [this](const ImuSample& certain) { Accept(certain); });
}

void ImuQueue::Finish() {
  timeline_.Finish([this](const ImuSample& certain) { Accept(certain); });
}

bool ImuQueue::IsSound(const ImuSample& sample) {
  const auto& [time_ns, acceleration, rate] = sample;
  if (!acceleration.allFinite() || !rate.allFinite()) {
    log_->Report("imu_non_finite", Severity::kWarning,
                 fmt::format("Dropped an IMU sample at {:.3f} s that holds NaN or infinity.", ToSeconds(time_ns)));
    return false;
  }
  const bool is_spike =
      last_rate_ && rate.norm() > kSpikeRate + (4 * last_rate_->norm()) && ++spikes_in_a_row_ <= kLongestSpike;
  if (is_spike || acceleration.norm() > kAbsurdAcceleration || rate.norm() > kAbsurdRate) {
    log_->Report("imu_absurd", Severity::kWarning,
                 fmt::format("Dropped an IMU sample at {:.3f} s with an acceleration of {:.3g} and a rate of {:.3g}.",
                             ToSeconds(time_ns), acceleration.norm(), rate.norm()));
    return false;
  }
  last_rate_ = rate;
  spikes_in_a_row_ = 0;
  return true;
}

void ImuQueue::Accept(const ImuSample& sample) {
  if (runs_.empty() || runs_.back().epoch != timeline_.epoch() || sample.time_ns - runs_.back().last_ns > max_gap_ns_) {
    if (runs_.size() >= kMaxRuns) DropFirstRun();
    runs_.push_back({timeline_.epoch(), sample.time_ns});
  }
  runs_.back().last_ns = sample.time_ns;
  runs_.back().untaken.push_back(sample);
  if (++size_ > kMaxSamples) DropOldest();
}

void ImuQueue::DropOldest() {
  if (runs_.front().untaken.size() < 2) return DropFirstRun();
  runs_.front().untaken.pop_front();
  --size_;
  ForgetTaken();
}

void ImuQueue::ForgetTaken() {
  ImuRun& run = runs_.front();
  run.first_ns = run.untaken.front().time_ns;
  run.taken_until_ns.reset();
}

void ImuQueue::Take(Nanoseconds time_ns, std::vector<ImuSample>& samples) {
  ImuRun& run = runs_.front();
  for (; !run.untaken.empty() && run.taken_until_ns < time_ns; run.untaken.pop_front(), --size_) {
    run.taken_until_ns = samples.emplace_back(run.untaken.front()).time_ns;
  }
}

void ImuQueue::DropFirstRun() {
  size_ -= runs_.front().untaken.size();
  runs_.pop_front();
}

}  // namespace fleetlio
