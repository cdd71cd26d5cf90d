#include "server/service/open_track.h"

#include <fmt/core.h>

#include <utility>

#include "proto/cpp/limits.h"
#include "server/service/wire.h"

namespace fleetlio {
namespace {

double InMilliseconds(int64_t ns) { return 1e-6 * static_cast<double>(ns); }

}  // namespace

absl::Status OpenTrack::Start(const v1::StartTrack& start, const PluginRegistry& plugins) {
  const CpuScope scope(meter_);
  auto tracker = Tracker::Create(FromWire(start), plugins, log_, reader_.Options());
  if (!tracker.ok()) return tracker.status();
  tracker_ = *std::move(tracker);
  return absl::OkStatus();
}

absl::Status OpenTrack::Add(const v1::TrackRequest& input, const codec::ScatteredBytes& cloud_data) {
  if (input.has_cloud()) EmitTiming();
  const CpuScope scope(meter_);
  if (input.has_imu()) return AddImu(input.imu());
  if (input.has_cloud()) return AddCloud(input.cloud(), cloud_data);
  log_.Report("unknown_input", Severity::kWarning, "An input was skipped: it is empty, or newer than this server.");
  return absl::OkStatus();
}

absl::Status OpenTrack::AddImu(const v1::ImuBatch& batch) {
  if (std::cmp_greater(batch.samples_size(), codec::kMaxImuBatchSamples)) {
    return absl::ResourceExhaustedError(fmt::format("The IMU batch has {} samples; the limit is {}.",
                                                    batch.samples_size(), codec::kMaxImuBatchSamples));
  }
  counts_.set_imu_samples(counts_.imu_samples() + batch.samples_size());
  FromWire(batch, samples_);
  tracker_->AddImu(samples_, batch.frame_id());
  return absl::OkStatus();
}

absl::Status OpenTrack::AddCloud(const v1::Cloud& cloud, const codec::ScatteredBytes& data) {
  counts_.set_sweeps(counts_.sweeps() + 1);
  untimed_cloud_ns_ = cloud.time_ns();
  const std::optional<CloudHints> hints = reader_.Read(cloud, data, sweep_);
  return hints ? tracker_->AddSweep(*hints, sweep_) : absl::OkStatus();
}

void OpenTrack::EmitNews() {
  for (const Diagnostic& diagnostic : log_.TakeNews()) {
    v1::TrackResponse response;
    *response.mutable_diagnostic() = ToWire(diagnostic);
    emit_(response);
  }
  for (const TrackOutput& output : tracker_->TakeOutputs()) {
    const v1::TrackResponse response = ToWire(output);
    if (response.state().kind() == v1::STATE_KIND_CORRECTED) counts_.set_poses(counts_.poses() + 1);
    emit_(response);
  }
}

// A cloud's work may wait for the IMU samples after it, so its cost is known only when the next cloud comes.
void OpenTrack::EmitTiming() {
  if (!untimed_cloud_ns_) return;
  const int64_t since_ns = std::exchange(timed_cpu_ns_, meter_.total_ns());
  v1::TrackResponse response;
  response.mutable_timing()->set_time_ns(*untimed_cloud_ns_);
  response.mutable_timing()->set_cpu_ms(InMilliseconds(timed_cpu_ns_ - since_ns));
  emit_(response);
}

void OpenTrack::Finish() {
  {
    const CpuScope scope(meter_);
    tracker_->Finish();
  }
  EmitNews();
  EmitTiming();
  v1::TrackResponse response;
  *response.mutable_summary() = Summary();
  emit_(response);
}

v1::TrackSummary OpenTrack::Summary() const {
  v1::TrackSummary summary = counts_;
  summary.set_health(ToWire(tracker_->health()));
  for (const Diagnostic& diagnostic : log_.all()) *summary.add_diagnostics() = ToWire(diagnostic);
  if (const Map* map = tracker_->working_map()) {
    const FleetlioMapStatistics statistics = map->Statistics();
    summary.set_map_points(statistics.points);
    summary.set_map_bytes(statistics.bytes);
  }
  summary.set_cpu_ms(InMilliseconds(meter_.total_ns()));
  for (size_t stage = 0; stage < kStageNames.size(); ++stage) {
    v1::StageTiming& timing = *summary.add_stages();
    timing.set_name(std::string(kStageNames[stage]));
    timing.set_cpu_ms(InMilliseconds(meter_.ns(static_cast<Stage>(stage))));
  }
  return summary;
}

}  // namespace fleetlio
