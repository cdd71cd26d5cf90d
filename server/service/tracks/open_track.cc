#include "server/service/tracks/open_track.h"

#include <fmt/core.h>

#include <utility>

#include "proto/cpp/limits.h"
#include "server/service/tracks/wire.h"
#include "server/store/map_library.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

constexpr int kLoopClosedPosesAtOnce = 1000;

double InMilliseconds(int64_t ns) { return 1e-6 * static_cast<double>(ns); }

v1::TrackInfo InfoOf(const v1::TrackStarted& started, bool record_map) {
  v1::TrackInfo info;
  info.set_track_id(started.track_id());
  info.set_estimator(started.estimator());
  info.set_map_plugin(started.map_plugin());
  if (started.has_localize_in()) *info.mutable_localize_in() = started.localize_in();
  info.set_record_map(record_map);
  return info;
}

}  // namespace

absl::StatusOr<v1::TrackStarted> OpenTrack::Start(const std::string& id, const v1::StartTrack& start) {
  if (start.has_initial_pose() && !start.has_localize_in()) {
    return absl::InvalidArgumentError("An initial pose is a place in a map, but no map to localise in is named.");
  }
  v1::TrackStarted started;
  TrackConfig config = FromWire(start);
  // Recording them costs little, and an observer may ask for them at any time.
  emits_deltas_ = std::exchange(config.outputs.map_deltas, true);
  if (start.has_localize_in()) {
    MapLibrary::Loan loan = resources_.maps.Borrow(start.localize_in());
    *started.mutable_localize_in() = loan.version;
    config.mapping.site = std::move(loan.map);
  }

  const CpuScope scope(meter_);
  auto tracker = Tracker::Create(config, resources_.plugins, engine_->log, engine_->reader.Options());
  if (!tracker.ok()) return tracker.status();
  engine_->tracker = *std::move(tracker);
  started.set_track_id(id);
  started.set_estimator(std::string(engine_->tracker->estimator_name()));
  started.set_map_plugin(std::string(engine_->tracker->map_plugin_name()));
  live_ = resources_.fleet.Open(InfoOf(started, start.record_map()),
                                [engine = engine_] { return ToWire(engine->tracker->working_map()); });
  return started;
}

absl::Status OpenTrack::Add(const v1::TrackRequest& input, const codec::ScatteredBytes& cloud_data) {
  if (input.has_cloud()) EmitTiming();
  const std::unique_lock lock = live_->LockMap();
  phase_ = Phase::kWorking;
  absl::Status status = Work(input, cloud_data);
  EmitNews();
  phase_ = Phase::kReady;
  return status;
}

absl::Status OpenTrack::Work(const v1::TrackRequest& input, const codec::ScatteredBytes& cloud_data) {
  const CpuScope scope(meter_);
  if (input.has_imu()) return AddImu(input.imu());
  if (input.has_cloud()) return AddCloud(input.cloud(), cloud_data);
  if (input.has_pose_hint()) {
    AddHint(input.pose_hint());
  } else {
    engine_->log.Report("unknown_input", Severity::kWarning,
                        "An input was skipped: it is empty, or newer than this server.");
  }
  return absl::OkStatus();
}

absl::Status OpenTrack::AddImu(const v1::ImuBatch& batch) {
  if (std::cmp_greater(batch.samples_size(), codec::kMaxImuBatchSamples)) {
    return absl::ResourceExhaustedError(fmt::format("The IMU batch has {} samples; the limit is {}.",
                                                    batch.samples_size(), codec::kMaxImuBatchSamples));
  }
  counts_.set_imu_samples(counts_.imu_samples() + batch.samples_size());
  FromWire(batch, samples_);
  engine_->tracker->AddImu(samples_, batch.frame_id());
  return absl::OkStatus();
}

absl::Status OpenTrack::AddCloud(const v1::Cloud& cloud, const codec::ScatteredBytes& data) {
  counts_.set_sweeps(counts_.sweeps() + 1);
  untimed_cloud_ns_ = cloud.time_ns();
  const std::optional<CloudHints> hints = engine_->reader.Read(cloud, data, sweep_);
  return hints ? engine_->tracker->AddSweep(*hints, sweep_) : absl::OkStatus();
}

// A slip of an operator's hand must not end a robot's track.
void OpenTrack::AddHint(const v1::PoseHint& hint) {
  const absl::Status status = engine_->tracker->AddHint(FromWire(hint));
  if (status.ok()) return;
  engine_->log.Report("unusable_pose_hint", Severity::kWarning,
                      fmt::format("A pose hint was skipped. {}", std::string(status.message())));
}

void OpenTrack::EmitNews() {
  for (const Diagnostic& diagnostic : engine_->log.TakeNews()) {
    v1::TrackResponse response;
    *response.mutable_diagnostic() = ToWire(diagnostic);
    live_->Publish(response);
    emit_(response);
  }
  for (const TrackOutput& output : engine_->tracker->TakeOutputs()) {
    const bool is_for_robot = emits_deltas_ || !std::holds_alternative<MapDelta>(output);
    if (!is_for_robot && !live_->WantsNextDelta()) continue;
    const v1::TrackResponse response = ToWire(output);
    if (response.state().kind() == v1::STATE_KIND_CORRECTED) counts_.set_poses(counts_.poses() + 1);
    live_->Publish(response);
    if (is_for_robot) emit_(response);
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
  const std::unique_lock lock = live_->LockMap();
  phase_ = Phase::kWorking;
  {
    const CpuScope scope(meter_);
    engine_->tracker->Finish();
  }
  EmitNews();
  phase_ = Phase::kFinished;
  EmitTiming();
  v1::TrackResponse response;
  *response.mutable_summary() = Summary();
  emit_(response);
}

void OpenTrack::Close(const absl::Status& outcome) {
  std::optional<Recording> recording;
  const absl::Status kept = StatusOf([&] { recording = KeepRecording(); });
  live_->End(outcome.ok() ? kept : outcome);
  resources_.fleet.Close(*live_, std::move(recording));
}

std::optional<Recording> OpenTrack::KeepRecording() {
  if (!live_->Info().record_map() || phase_ == Phase::kWorking) return std::nullopt;
  if (phase_ == Phase::kReady) Finish();
  const v1::TrackInfo info = live_->Info();
  const std::vector<MapPose> poses = engine_->tracker->MapTrajectory();
  for (std::span rest(poses); !rest.empty();) {
    const std::span some = rest.first(std::min<size_t>(rest.size(), kLoopClosedPosesAtOnce));
    resources_.fleet.archive().Write(info, {{v1::TRAJECTORY_KIND_LOOP_CLOSED, ToWire(some)}});
    rest = rest.subspan(some.size());
  }
  return Recording{live_->id(), info.has_localize_in() ? std::optional(info.localize_in()) : std::nullopt,
                   std::shared_ptr<const Tracker>(engine_, engine_->tracker.get())};
}

v1::TrackSummary OpenTrack::Summary() const {
  v1::TrackSummary summary = counts_;
  summary.set_health(ToWire(engine_->tracker->health()));
  for (const Diagnostic& diagnostic : engine_->log.all()) *summary.add_diagnostics() = ToWire(diagnostic);
  if (const Map* map = engine_->tracker->working_map()) {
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
