#include "server/service/tracks/open_track.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "server/service/insight/metrics.h"
#include "server/service/insight/wire_text.h"
#include "server/service/tracks/fleet.h"
#include "server/service/tracks/wire.h"
#include "server/store/status_error.h"
#include "server/store/store.h"

namespace fleetlio {
namespace {

constexpr uint64_t kDefaultResendBytes = uint64_t{256} << 20;
constexpr double kLongestDelayS = 0.2;
constexpr uint64_t kLeastBytesBetweenCheckpoints = 64 << 10;

uint64_t BytesBetweenCheckpoints(const v1::StartTrack& start) {
  const uint64_t buffer = start.resend_buffer_bytes() == 0 ? kDefaultResendBytes : start.resend_buffer_bytes();
  return std::max(buffer / 4, kLeastBytesBetweenCheckpoints);
}

}  // namespace

OpenTrack::OpenTrack(const TrackResources& resources, Run run, Outbox& outbox, std::function<void()> wake)
    : resources_(resources),
      start_(std::move(run.head.start)),
      outbox_(outbox),
      engine_(std::move(run.engine)),
      lease_(std::move(run.lease)),
      writer_(std::make_shared<TrackWriter>(resources, std::move(run.writing), std::move(wake))),
      live_(std::make_shared<LiveTrack>(lease_->lease, std::move(run.info), run.head.last_pose_chunk,
                                        [this] { return ToWire(engine_->tracker().working_map()); })),
      last_input_(run.head.last_input),
      last_saved_input_(last_input_) {
  acknowledged_.set_input_sequence(last_input_);
  store_trouble_.set_code("store_unavailable");
  store_trouble_.set_severity(v1::SEVERITY_WARNING);
  resources_.fleet.Open(live_);
}

OpenTrack::~OpenTrack() {
  if (!last_info_) SetEnd(v1::TRACK_STATUS_DETACHED, absl::OkStatus());
  live_->End(*last_info_);
  resources_.fleet.Close(*live_);
}

absl::Status OpenTrack::Add(const v1::TrackRequest& input, const codec::ScatteredBytes& cloud_data, size_t bytes) {
  ++last_input_;
  unsaved_bytes_ += bytes;
  const std::unique_lock lock = live_->LockMap();
  absl::Status status = engine_->Add(input, cloud_data);
  SendOutputs();
  const size_t memory_mib = input.has_cloud() ? engine_->tracker().MemoryBytes() >> 20 : 0;
  if (std::cmp_less(memory_mib, resources_.policy.max_track_memory_mib)) return status;
  return absl::ResourceExhaustedError(
      fmt::format("The track's maps and keyframes have reached the limit of {} MiB (--max-track-memory).",
                  resources_.policy.max_track_memory_mib));
}

void OpenTrack::SendOutputs() {
  const v1::Outputs& wanted = start_.outputs();
  for (v1::TrackResponse& output : engine_->TakeOutputs(wanted.map_deltas() || live_->WantsNextDelta())) {
    live_->Publish(output);
    Count(output);
    if (output.has_map_delta()) {
      if (!wanted.map_deltas()) continue;
      PackDelta(wanted.map_delta_resolution_m(), *output.mutable_map_delta());
    }
    outbox_.Send(output);
  }
}

void OpenTrack::Count(const v1::TrackResponse& output) const {
  Metrics& metrics = resources_.metrics;
  if (output.state().kind() == v1::STATE_KIND_CORRECTED) metrics.Add(Counter::kPoses);
  if (output.has_dropped_cloud()) metrics.Add(Counter::kDroppedClouds);
  if (output.has_timing()) metrics.Observe(Timing::kSweepCpu, 1e-3 * output.timing().cpu_ms());
  if (output.has_diagnostic()) metrics.CountDiagnostic(output.diagnostic().code());
}

void OpenTrack::Report(const v1::Diagnostic& diagnostic) {
  v1::TrackResponse response;
  *response.mutable_diagnostic() = diagnostic;
  live_->Publish(response);
  Count(response);
  outbox_.SendUnnumbered(response);
}

void OpenTrack::NoteThrottled() {
  if (throttled_) return;
  throttled_ =
      ToWire(Diagnostic{.code = "input_throttled",
                        .severity = Severity::kWarning,
                        .count = 1,
                        .message = "The server takes this track's input slowly, to shield other tracks, because "
                                   "much of it has given no usable pose. Other diagnostics say why."});
  Report(*throttled_);
}

absl::Status OpenTrack::Poll() {
  const TrackWriter::Progress progress = writer_->progress();
  if (!progress.fenced.ok()) {
    SetEnd(absl::IsUnavailable(progress.fenced) ? v1::TRACK_STATUS_DETACHED : v1::TRACK_STATUS_FAILED, progress.fenced);
    return progress.fenced;
  }
  Acknowledge(progress);
  if (std::optional<v1::PoseHint> hint = live_->TakeHint()) {
    v1::TrackResponse offer;
    *offer.mutable_offered_hint() = *std::move(hint);
    outbox_.SendUnnumbered(offer);
  }
  if (IsCheckpointDue(progress)) Checkpoint();
  writer_->Retry();
  return absl::OkStatus();
}

bool OpenTrack::IsCheckpointDue(const TrackWriter::Progress& progress) {
  if (last_info_ || progress.busy) return false;
  if (lease_->doubted.exchange(false)) return true;
  if (last_input_ == last_saved_input_) return false;
  const bool client_needs_room = !start_.run_id().empty() && unsaved_bytes_ >= BytesBetweenCheckpoints(start_);
  const double interval_s = resources_.policy.checkpoint_interval_s;
  if (!client_needs_room && SecondsSince(last_saved_at_) < interval_s) return false;
  // A sweep that waits for its IMU samples is larger than all the rest, and soon gone.
  if (!due_since_) due_since_ = Clock::now();
  return !engine_->tracker().has_waiting_sweep() || SecondsSince(*due_since_) >= std::min(interval_s, kLongestDelayS);
}

void OpenTrack::Checkpoint() {
  last_saved_at_ = Clock::now();
  last_saved_input_ = last_input_;
  unsaved_bytes_ = 0;
  due_since_.reset();
  TrackStep step{.info = last_info_ ? *last_info_ : live_->Info(), .last_input = last_input_};
  const bool is_resumable = !start_.run_id().empty();
  const bool has_ended = last_info_ && last_info_->status() != v1::TRACK_STATUS_DETACHED;
  const bool needs_engine = start_.record_map() || (is_resumable && !has_ended);
  if (needs_engine && engine_->intact()) {
    const std::unique_lock lock = live_->LockMap();
    step.state = engine_->Save();
  } else if (is_resumable && !needs_engine) {
    step.state.emplace();
    step.drops_all_pieces = true;
  }
  step.poses = live_->poses().Cut();
  if (step.state) {
    step.state->head = EncodeHead(
        {start_, last_input_, live_->poses().last_cut(), outbox_.kept(), summary_, std::move(step.state->head)});
  }
  writer_->Submit(std::move(step));
  resources_.metrics.Observe(Timing::kCheckpointPause, SecondsSince(last_saved_at_));
}

void OpenTrack::Acknowledge(const TrackWriter::Progress& progress) {
  const bool has_problem = !progress.problem.ok();
  const bool had_problem = live_->unacknowledged.exchange(has_problem);
  if (has_problem == had_problem && progress.last_input <= acknowledged_.input_sequence()) return;
  live_->poses().NoteStored(progress.last_pose_chunk);
  acknowledged_.set_input_sequence(std::max(progress.last_input, acknowledged_.input_sequence()));
  acknowledged_.set_store_problem(WireText(progress.problem));
  if (has_problem && !had_problem) {
    store_trouble_.set_count(store_trouble_.count() + 1);
    store_trouble_.set_message("Tracking goes on, but nothing more is durable until the store works again. " +
                               acknowledged_.store_problem());
    Report(store_trouble_);
  }
  v1::TrackResponse response;
  *response.mutable_acknowledgement() = acknowledged_;
  if (!start_.run_id().empty()) outbox_.SendUnnumbered(response);
}

void OpenTrack::Finish() {
  ++last_input_;
  FinishEngine();
  summary_ = engine_->Summary();
  SetEnd(v1::TRACK_STATUS_FINISHED, absl::OkStatus());
  Checkpoint();
}

void OpenTrack::FinishEngine() {
  const std::unique_lock lock = live_->LockMap();
  engine_->Finish();
  SendOutputs();
  if (!start_.record_map()) return;
  for (const MapPose& pose : engine_->tracker().MapTrajectory()) {
    live_->poses().Add(v1::TRAJECTORY_KIND_LOOP_CLOSED, ToWire(pose));
  }
}

void OpenTrack::Detach(const absl::Status& cause) {
  SetEnd(v1::TRACK_STATUS_DETACHED, cause);
  // Poses without the state that made them would come twice after a resume, so the last checkpoint stays as it is.
  if (engine_->intact()) Checkpoint();
}

void OpenTrack::Fail(const absl::Status& cause) {
  summary_.reset();
  if (start_.record_map() && engine_->intact() && !last_info_) StatusOf([this] { FinishEngine(); }).IgnoreError();
  SetEnd(v1::TRACK_STATUS_FAILED, cause);
  Checkpoint();
}

void OpenTrack::SetEnd(v1::TrackStatus status, const absl::Status& cause) {
  last_info_ = live_->Info();
  last_info_->set_status(status);
  last_info_->set_status_reason(WireText(cause));
  last_info_->set_updated_unix_ns(UnixNowNs());
}

bool OpenTrack::is_stored() {
  const TrackWriter::Progress progress = writer_->progress();
  return !progress.busy && progress.problem.ok() && progress.fenced.ok();
}

std::optional<v1::TrackSummary> OpenTrack::Summary() {
  std::optional<v1::TrackSummary> summary = summary_;
  if (!summary) return summary;
  if (store_trouble_.count() > 0) *summary->add_diagnostics() = store_trouble_;
  if (throttled_) *summary->add_diagnostics() = *throttled_;
  if (is_stored()) return summary;
  v1::Diagnostic& unstored = *summary->add_diagnostics();
  unstored.set_code("track_not_stored");
  unstored.set_severity(v1::SEVERITY_ERROR);
  unstored.set_count(1);
  unstored.set_message(fmt::format("The store has the track only up to input {} of {}. {}",
                                   acknowledged_.input_sequence(), last_input_, acknowledged_.store_problem()));
  return summary;
}

}  // namespace fleetlio
