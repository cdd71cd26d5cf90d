#include "server/tracker/synchronizer.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace fleetlio {
namespace {

constexpr size_t kMaxQueuedClouds = 300;
// For how long the first and the last sample of a run may stand in for the missing ones.
constexpr Nanoseconds kHoldNs = 120'000'000;
// One stream may arrive this far behind the other. Beyond it, their clocks differ.
constexpr Nanoseconds kMaxLatenessNs = 3'000'000'000;
// For how long the order of arrival is watched before it is believed, and how well it tells the time.
constexpr Nanoseconds kWatchNs = 2'500'000'000;
constexpr Nanoseconds kArrivalErrorNs = 300'000'000;

// Batching only ever makes the IMU seem older, and a slow cloud newer, so this lies near the least.
Nanoseconds LowerQuartile(std::span<Nanoseconds> values) {
  const auto quartile = values.begin() + (values.size() / 4);
  std::ranges::nth_element(values, quartile);
  return *quartile;
}

}  // namespace

void ClockOptions::Declare(OptionTable& table) {
  table.AddNumber("imu.time_offset", imu_offset_s, "s", {-4e9, 4e9},
                  "Added to the IMU's stamps to put them on the LiDAR's clock. Negative for an IMU that lags.");
  table.AddFlag("imu.align_clock", align_clocks,
                "Whether an IMU on another clock than the LiDAR is aligned to it by the order of arrival.");
  table.AddNumber("imu.max_gap", max_imu_gap_s, "s", {0.01, 5}, "A longer gap in the IMU's samples ends the segment.");
  table.AddNumber("lidar.max_gap", max_lidar_gap_s, "s", {0.01, 30}, "A longer gap between sweeps ends the segment.");
}

Synchronizer::Synchronizer(const ClockOptions& options, DiagnosticLog& log)
    : options_(options), log_(&log), imu_(options.max_imu_gap_s, log), shift_ns_(FromSeconds(options.imu_offset_s)) {}

void Synchronizer::AddCloud(Cloud cloud) {
  if (!first_cloud_ns_) first_cloud_ns_ = cloud.sweep.start_ns;
  queued_points_ += cloud.sweep.points.size();
  clouds_.push_back(std::move(cloud));
  cloud_pieces_.emplace_back();
  while (clouds_.size() > kMaxQueuedClouds || (clouds_.size() > 1 && queued_points_ > kMaxQueuedPoints)) DropCloud();
}

void Synchronizer::Finish() {
  imu_.Finish();
  finished_ = true;
  if (imu_.runs().empty()) {
    log_->Report("no_imu", Severity::kError, "No usable IMU sample came, and there are no poses without an IMU.");
  }
  if (!first_cloud_ns_) log_->Report("no_clouds", Severity::kError, "No usable cloud came, so there are no poses.");
}

bool Synchronizer::Next(Nanoseconds lead_ns, Step& step) {
  for (; !clouds_.empty(); DropCloud()) {
    Cover cover = FindCover(lead_ns);
    if (cover == Cover::kNotYet && Realign()) cover = FindCover(lead_ns);
    if (cover == Cover::kNotYet && !finished_) return false;
    if (cover != Cover::kCovered) continue;
    MakeStep(lead_ns, step);
    return true;
  }
  return false;
}

void Synchronizer::MakeStep(Nanoseconds lead_ns, Step& step) {
  step.break_reason = BreakReason();
  step.imu_breaks = !imu_.runs().front().taken_until_ns;
  step.cloud = PopCloud();
  step.imu.clear();
  imu_.Take(step.cloud.sweep.end_ns + lead_ns - shift_ns_, step.imu);
  for (ImuSample& sample : step.imu) sample.time_ns += shift_ns_;
  last_end_ns_ = step.cloud.sweep.end_ns;
  lidar_epoch_ = step.cloud.epoch;
  imu_epoch_ = imu_.runs().front().epoch;
  realigned_ = clocks_reported_ = silence_reported_ = false;
}

bool Synchronizer::NearlyFull() const {
  return clouds_.size() >= kMaxQueuedClouds || queued_points_ > kMaxQueuedPoints / 4 * 3;
}

// Also drops the runs that the due sweep has left behind.
Synchronizer::Cover Synchronizer::FindCover(Nanoseconds lead_ns) {
  const Cloud& cloud = clouds_.front();
  const std::deque<ImuRun>& runs = imu_.runs();
  if (runs.empty()) return Cover::kNotYet;
  const Nanoseconds end_ns = cloud.sweep.end_ns - shift_ns_;
  const auto is_behind = [&](const ImuRun& run) {
    return HasNewEpoch(cloud) != HasNewEpoch(run) ? HasNewEpoch(cloud) : end_ns > run.last_ns + kHoldNs;
  };
  while (runs.size() > 1 && is_behind(runs.front())) imu_.DropFirstRun();

  const ImuRun& run = runs.front();
  // Stamps from before and after a jump must not be paired, even where they happen to be equal.
  if (HasNewEpoch(cloud) != HasNewEpoch(run)) {
    return HasNewEpoch(run) && HasNewEpoch(clouds_.back()) ? Cover::kNever : Cover::kNotYet;
  }
  if (end_ns < run.first_ns - kHoldNs) {
    const bool same_clock =
        end_ns > run.first_ns - kMaxLatenessNs || clouds_.back().sweep.end_ns - shift_ns_ >= run.first_ns;
    return same_clock ? Cover::kNever : Cover::kNotYet;
  }
  const bool has_ended = finished_ || runs.size() > 1;
  return run.last_ns >= end_ns + (has_ended ? -kHoldNs : lead_ns) ? Cover::kCovered : Cover::kNotYet;
}

// What the newest clouds' arrival says, if the two streams have been arriving side by side.
std::optional<Nanoseconds> Synchronizer::ShiftByArrival() const {
  const Cloud& newest = clouds_.back();
  std::vector<Nanoseconds> shifts;
  Nanoseconds watched_ns = 0;
  for (auto cloud = clouds_.rbegin(); cloud != clouds_.rend() && watched_ns < kWatchNs; ++cloud) {
    const Nanoseconds age_ns = newest.sweep.end_ns - cloud->sweep.end_ns;
    if (cloud->epoch != newest.epoch || age_ns - watched_ns > kWatchNs / 2 || !cloud->imu_at_arrival_ns) break;
    shifts.push_back(cloud->sweep.end_ns - *cloud->imu_at_arrival_ns);
    watched_ns = age_ns;
  }
  if (shifts.size() < 2 || (watched_ns < kWatchNs && !finished_ && !NearlyFull())) return std::nullopt;
  const std::span<Nanoseconds> all(shifts);
  const Nanoseconds newer_ns = LowerQuartile(all.first(all.size() / 2));
  const Nanoseconds older_ns = LowerQuartile(all.subspan(all.size() / 2));
  if (std::abs(newer_ns - older_ns) > watched_ns / 8) return std::nullopt;
  return LowerQuartile(all);
}

bool Synchronizer::Realign() {
  if (imu_.runs().empty()) return false;
  const ImuRun& run = imu_.runs().back();
  const bool never_met = *first_cloud_ns_ - shift_ns_ > run.last_ns + kMaxLatenessNs ||
                         clouds_.back().sweep.end_ns - shift_ns_ < imu_.runs().front().first_ns - kMaxLatenessNs;
  if (!last_end_ns_ && never_met) ReportClocks();

  const std::optional<Nanoseconds> shift_ns = ShiftByArrival();
  const bool one_jumped = HasNewEpoch(clouds_.back()) != HasNewEpoch(run);
  if (!shift_ns || run.untaken.empty()) return false;
  if (!one_jumped && std::abs(*shift_ns - shift_ns_) <= kMaxLatenessNs) return false;
  // Stamps are far more exact than arrival is, so they are kept wherever it agrees with them.
  const Nanoseconds given_ns = FromSeconds(options_.imu_offset_s);
  if (std::abs(*shift_ns - given_ns) < kArrivalErrorNs) {
    shift_ns_ = given_ns;
  } else if (std::abs(*shift_ns - shift_ns_) >= kArrivalErrorNs) {
    ReportClocks();
    if (!options_.align_clocks) return false;
    shift_ns_ = *shift_ns;
    log_->Report("clock_aligned", Severity::kWarning,
                 fmt::format("{:.3f} s is added to the IMU's stamps, judged by the order of arrival, which is only as "
                             "exact as the clouds are prompt. Synchronise the sensors, or set imu.time_offset.",
                             ToSeconds(shift_ns_)));
  }
  while (imu_.runs().size() > 1) imu_.DropFirstRun();
  while (clouds_.front().epoch != clouds_.back().epoch) DropCloud();
  lidar_epoch_ = clouds_.back().epoch;
  imu_epoch_ = run.epoch;
  imu_.ForgetTaken();
  realigned_ = true;
  return true;
}

void Synchronizer::ReportClocks() {
  if (std::exchange(clocks_reported_, true)) return;
  const ImuRun& run = imu_.runs().back();
  log_->Report("clock_mismatch", options_.align_clocks ? Severity::kWarning : Severity::kError,
               fmt::format("The LiDAR and the IMU are on different clocks: the clouds run from {:.3f} s to {:.3f} s, "
                           "and the IMU from {:.3f} s to {:.3f} s. Set imu.time_offset to the difference.",
                           ToSeconds(clouds_.front().sweep.start_ns), ToSeconds(clouds_.back().sweep.end_ns),
                           ToSeconds(run.first_ns), ToSeconds(run.last_ns)));
}

std::string Synchronizer::BreakReason() const {
  if (!last_end_ns_) return "";
  if (realigned_ || HasNewEpoch(clouds_.front())) return "a clock jumped";
  if (!imu_.runs().front().taken_until_ns) {
    return fmt::format("the IMU was silent for more than {} s (imu.max_gap)", options_.max_imu_gap_s);
  }
  const double gap_s = ToSeconds(clouds_.front().sweep.start_ns - *last_end_ns_);
  if (gap_s <= options_.max_lidar_gap_s) return "";
  return fmt::format("no sweep came for {:.3g} s, which is more than {} s (lidar.max_gap)", gap_s,
                     options_.max_lidar_gap_s);
}

Cloud Synchronizer::PopCloud() {
  Cloud cloud = std::move(clouds_.front());
  clouds_.pop_front();
  cloud_pieces_.pop_front();
  queued_points_ -= cloud.sweep.points.size();
  return cloud;
}

void Synchronizer::DropCloud() {
  log_->Report("sweep_without_imu", Severity::kWarning,
               fmt::format("The sweep at {:.3f} s got no pose: no IMU samples came for its time.",
                           ToSeconds(PopCloud().sweep.end_ns)));
}

void Synchronizer::PeekImu(Nanoseconds until_ns, std::vector<ImuSample>& samples) const {
  if (imu_.runs().empty() || !imu_.runs().front().taken_until_ns) return;
  for (const ImuSample& sample : imu_.runs().front().untaken) {
    if (sample.time_ns + shift_ns_ > until_ns) return;
    samples.emplace_back(sample).time_ns += shift_ns_;
  }
}

std::optional<Nanoseconds> Synchronizer::newest_imu_ns() const {
  if (imu_.runs().empty()) return std::nullopt;
  return imu_.runs().back().last_ns;
}

void Synchronizer::ReportSilence() {
  if (silence_reported_ || clocks_reported_) return;
  if (!clouds_.empty()) {
    const Nanoseconds since_ns = clouds_.front().sweep.end_ns;
    silence_reported_ = clouds_.back().sweep.end_ns - since_ns > kMaxLatenessNs || NearlyFull();
    if (!silence_reported_) return;
    log_->Report("waiting_for_imu", Severity::kWarning,
                 fmt::format("Clouds keep coming, but no IMU samples for the time from {:.3f} s on. Is the IMU being "
                             "sent?",
                             ToSeconds(since_ns)));
  } else if (!imu_.runs().empty()) {
    const ImuRun& run = imu_.runs().back();
    const Nanoseconds since_ns = run.taken_until_ns.value_or(run.first_ns);
    silence_reported_ = run.last_ns - since_ns > kMaxLatenessNs;
    if (!silence_reported_) return;
    log_->Report("waiting_for_clouds", Severity::kWarning,
                 fmt::format("IMU samples keep coming, but no clouds for the time from {:.3f} s on. Is the LiDAR being "
                             "sent?",
                             ToSeconds(since_ns + shift_ns_)));
  }
}

void Synchronizer::Serialize(Archive& archive) {
  size_t clouds = clouds_.size();
  archive(imu_, clouds, queued_points_, first_cloud_ns_, shift_ns_, lidar_epoch_, imu_epoch_, last_end_ns_, realigned_,
          clocks_reported_, silence_reported_, finished_);
  clouds_.resize(clouds);
  cloud_pieces_.resize(clouds);
  for (size_t i = 0; i < clouds; ++i) archive.InPiece(cloud_pieces_[i], [&](Archive& piece) { piece(clouds_[i]); });
}

}  // namespace fleetlio
