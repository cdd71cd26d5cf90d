#include "server/service/tracks/engine.h"

#include <fmt/core.h>

#include <utility>

#include "proto/cpp/limits.h"
#include "server/estimators/supervisor.h"
#include "server/service/tracks/wire.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

double InMilliseconds(int64_t ns) { return 1e-6 * static_cast<double>(ns); }

// The health alone would not tell: noise, too, is "initializing" whenever a segment begins.
bool IsMatched(const TrackOutput& output) {
  const auto* state = std::get_if<TrackState>(&output);
  return state != nullptr && state->match && state->health != Health::kLost && Grade(*state->match) != Health::kLost;
}

}  // namespace

Engine::Engine(const v1::StartTrack& start, std::shared_ptr<const SiteMap> site, const PluginRegistry& plugins,
               CpuMeter& meter)
    : meter_(meter) {
  TrackConfig config = FromWire(start);
  config.outputs.map_deltas = true;  // Recording them costs little, and an observer may ask for them at any time.
  config.mapping.site = std::move(site);
  const CpuScope scope(meter_);
  auto tracker = Tracker::Create(config, plugins, log_, reader_.Options());
  ThrowIfFailed(tracker.status());
  tracker_ = *std::move(tracker);
}

absl::Status Engine::Add(const v1::TrackRequest& input, const codec::ScatteredBytes& cloud_data) {
  if (input.has_cloud()) {
    if (std::optional<v1::TrackResponse> timing = TakeTiming()) outputs_.push_back(*std::move(timing));
  }
  intact_ = false;
  absl::Status status = Work(input, cloud_data);
  intact_ = true;
  return status;
}

absl::Status Engine::Work(const v1::TrackRequest& input, const codec::ScatteredBytes& cloud_data) {
  const CpuScope scope(meter_);
  if (input.has_imu()) return AddImu(input.imu());
  if (input.has_cloud()) return AddCloud(input.cloud(), cloud_data);
  if (input.has_pose_hint()) {
    AddHint(input.pose_hint());
  } else if (input.has_dropped_cloud()) {
    NoteDropped(input.dropped_cloud());
  } else {
    log_.Report("unknown_input", Severity::kWarning, "An input was skipped: it is empty, or newer than this server.");
  }
  return absl::OkStatus();
}

absl::Status Engine::AddImu(const v1::ImuBatch& batch) {
  if (std::cmp_greater(batch.samples_size(), codec::kMaxImuBatchSamples)) {
    return absl::ResourceExhaustedError(fmt::format("The IMU batch has {} samples; the limit is {}.",
                                                    batch.samples_size(), codec::kMaxImuBatchSamples));
  }
  imu_samples_ += batch.samples_size();
  FromWire(batch, samples_);
  tracker_->AddImu(samples_, batch.frame_id());
  return absl::OkStatus();
}

absl::Status Engine::AddCloud(const v1::Cloud& cloud, const codec::ScatteredBytes& data) {
  ++sweeps_;
  untimed_cloud_ns_ = cloud.time_ns();
  const std::optional<CloudHints> hints = reader_.Read(cloud, data, sweep_);
  return hints ? tracker_->AddSweep(*hints, sweep_) : absl::OkStatus();
}

// A slip of an operator's hand must not end a robot's track.
void Engine::AddHint(const v1::PoseHint& hint) {
  const absl::Status status = tracker_->AddHint(FromWire(hint));
  if (status.ok()) return;
  log_.Report("unusable_pose_hint", Severity::kWarning,
              fmt::format("A pose hint was skipped. {}", std::string(status.message())));
}

void Engine::NoteDropped(const v1::DroppedCloud& dropped) {
  *outputs_.emplace_back().mutable_dropped_cloud() = dropped;
  log_.Report("dropped_cloud", Severity::kWarning,
              "A cloud was dropped to keep this live track up to date: the server is overloaded, or the link is too "
              "slow. Add replicas, or use the compact encoding.");
}

void Engine::Finish() {
  if (std::exchange(finished_, true)) return;
  intact_ = false;
  const CpuScope scope(meter_);
  tracker_->Finish();
  intact_ = true;
}

std::vector<v1::TrackResponse> Engine::TakeOutputs(bool map_deltas) {
  std::vector<v1::TrackResponse> outputs = std::exchange(outputs_, {});
  for (const Diagnostic& diagnostic : log_.TakeNews())
    *outputs.emplace_back().mutable_diagnostic() = ToWire(diagnostic);
  for (const TrackOutput& output : tracker_->TakeOutputs()) {
    if (!map_deltas && std::holds_alternative<MapDelta>(output)) continue;
    if (outputs.emplace_back(ToWire(output)).state().kind() == v1::STATE_KIND_CORRECTED) ++poses_;
    if (IsMatched(output)) ++matched_sweeps_;
  }
  if (!finished_) return outputs;
  if (std::optional<v1::TrackResponse> timing = TakeTiming()) outputs.push_back(*std::move(timing));
  return outputs;
}

// A cloud's work may wait for the IMU samples after it, so its cost is known only when the next cloud comes.
std::optional<v1::TrackResponse> Engine::TakeTiming() {
  const std::optional<Nanoseconds> cloud_ns = std::exchange(untimed_cloud_ns_, std::nullopt);
  if (!cloud_ns) return std::nullopt;
  const int64_t since_ns = std::exchange(timed_cpu_ns_, meter_.total_ns());
  v1::TrackResponse response;
  response.mutable_timing()->set_time_ns(*cloud_ns);
  response.mutable_timing()->set_cpu_ms(InMilliseconds(timed_cpu_ns_ - since_ns));
  return response;
}

v1::TrackSummary Engine::Summary() const {
  v1::TrackSummary summary;
  summary.set_sweeps(sweeps_);
  summary.set_imu_samples(imu_samples_);
  summary.set_poses(poses_);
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

StateChange Engine::Save() {
  intact_ = false;
  StateChange change = tracker_->Save();
  std::string tracker_head = std::exchange(change.head, {});
  Archive archive = Archive::Writing(change.head);
  Serialize(archive, tracker_head);
  intact_ = true;
  return change;
}

void Engine::Restore(std::string_view head, uint32_t format, const Pieces& pieces) {
  std::string tracker_head;
  Archive archive = Archive::Reading(head, format);
  Serialize(archive, tracker_head);
  tracker_->Restore(tracker_head, pieces);
}

void Engine::Serialize(Archive& archive, std::string& tracker_head) {
  archive(meter_, log_, reader_, finished_, sweeps_, imu_samples_, poses_, untimed_cloud_ns_, timed_cpu_ns_,
          tracker_head);
}

}  // namespace fleetlio
