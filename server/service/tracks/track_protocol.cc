#include "server/service/tracks/track_protocol.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "proto/cpp/packed_points.h"
#include "server/base/text.h"
#include "server/service/access/ownership.h"
#include "server/service/insight/log.h"
#include "server/service/insight/metrics.h"
#include "server/service/insight/wire_text.h"
#include "server/service/tracks/open_track.h"
#include "server/service/tracks/relay.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

constexpr size_t kMaxTrackIdBytes = 128;
constexpr size_t kMinRunIdBytes = 8;
constexpr size_t kMaxRunIdBytes = 64;
// Every checkpoint repeats it.
constexpr size_t kMaxStartBytes = 64 << 10;
constexpr double kLongestWaitForStartS = 30;

absl::Status NotStarted() { return absl::InvalidArgumentError("A track must begin with a start message."); }

absl::Status CheckStart(const v1::StartTrack& start) {
  const size_t run_id_bytes = start.run_id().size();
  if (start.track_id().size() > kMaxTrackIdBytes) {
    return absl::InvalidArgumentError(
        fmt::format("The track id has {} bytes; the limit is {}.", start.track_id().size(), kMaxTrackIdBytes));
  }
  if (run_id_bytes != 0 && (run_id_bytes < kMinRunIdBytes || run_id_bytes > kMaxRunIdBytes)) {
    return absl::InvalidArgumentError(fmt::format("The run id has {} bytes. It must have from {} to {}.", run_id_bytes,
                                                  kMinRunIdBytes, kMaxRunIdBytes));
  }
  if (start.ByteSizeLong() > kMaxStartBytes) {
    return absl::InvalidArgumentError(
        fmt::format("The start message has {} bytes; the limit is {}.", start.ByteSizeLong(), kMaxStartBytes));
  }
  if (start.resume() && (run_id_bytes == 0 || start.track_id().empty())) {
    return absl::InvalidArgumentError("A start that resumes must give the track id and the run id.");
  }
  if (start.has_initial_pose() && !start.has_localize_in()) {
    return absl::InvalidArgumentError("An initial pose is a place in a map, but no map to localise in is named.");
  }
  return codec::CheckDeltaResolution(start.outputs().map_delta_resolution_m());
}

std::string MakeUpTrackId(const Caller& caller) {
  return (caller.role == Role::kRobot ? caller.name + '/' : "track-") + RandomId();
}

// A robot's token tells who it is. Other callers may speak for many robots, which their tracks' ids tell apart.
Key SenderOf(const Caller& caller, const std::string& track_id = "") {
  if (caller.role == Role::kRobot) return {caller.tenant, "robot " + caller.name};
  return {caller.tenant, track_id.empty() ? "peer " + caller.peer : "track " + track_id};
}

v1::TrackStarted ConfirmationOf(const Run& run) {
  v1::TrackStarted started;
  started.set_track_id(run.info.track_id());
  started.set_estimator(run.info.estimator());
  started.set_map_plugin(run.info.map_plugin());
  if (run.info.has_localize_in()) *started.mutable_localize_in() = run.info.localize_in();
  started.set_next_sequence(run.head.last_input + 1);
  started.set_resumed(run.resumed);
  return started;
}

bool OnlyConfirms(const v1::TrackRequest& request) {
  return request.input_case() == v1::TrackRequest::INPUT_NOT_SET && request.sequence() == 0 &&
         request.received_output() != 0 && v1::TrackRequest::GetReflection()->GetUnknownFields(request).empty();
}

}  // namespace

TrackProtocol::TrackProtocol(const TrackResources& resources, Caller caller, ResponseSink emit,
                             std::function<void()> wake)
    : resources_(resources),
      caller_(std::move(caller)),
      emit_(std::move(emit)),
      wake_(std::move(wake)),
      throttle_(resources.waste, SenderOf(caller_), Clock::now()),
      rests_(throttle_.Rests(Clock::now())) {}

TrackProtocol::~TrackProtocol() = default;

void TrackProtocol::Receive(const codec::ScatteredBytes& request, Clock::time_point arrival) {
  if (ending_) return;
  resources_.metrics.Add(Counter::kInputBytes, static_cast<double>(request.size()));
  if (absl::Status rate = live_limits_ ? live_limits_->Admit(request.size(), arrival) : absl::OkStatus(); !rate.ok()) {
    return Interrupt(rate);
  }
  Attempt([&] { return Take(request, arrival); });
  idle_since_ = Clock::now();
}

void TrackProtocol::EndInput() {
  if (ending_) return;
  // A proxy may pass a broken link on as a stream that was closed.
  if (is_resumable_) return Interrupt(absl::OkStatus());
  Attempt([&] {
    if (!track_) return NotStarted();
    Finish();
    return absl::OkStatus();
  });
}

void TrackProtocol::Interrupt(const absl::Status& cause, Clock::time_point deadline) {
  deadline_ = std::min(deadline_, deadline);
  if (!ending_) Stop(cause, true);
}

void TrackProtocol::Poll() {
  if (const absl::Status token = caller_.CheckToken(); !token.ok()) Interrupt(token);
  if (!ending_) {
    Attempt([&] {
      CheckRest();
      return CheckIdle();
    });
  }
  if (!track_) return;
  absl::Status fenced;
  Attempt([&] {
    fenced = track_->Poll();
    return absl::OkStatus();
  });
  if (!fenced.ok()) {
    ending_ = fenced;
    Leave();
  } else if (ending_ && (track_->is_stored() || Clock::now() >= deadline_)) {
    const std::optional<v1::TrackSummary> summary = track_->Summary();
    Leave();  // Whoever has the summary may save the track's map at once.
    if (summary) outbox_->SendLast(*summary);
  }
}

void TrackProtocol::Attempt(absl::FunctionRef<absl::Status()> work) {
  absl::Status status;
  try {
    status.Update(StatusOf([&] { status = work(); }));
  } catch (...) {  // A plugin may throw anything.
    status = absl::InternalError("an exception of unknown type");
  }
  if (absl::IsInternal(status)) status = absl::InternalError("The track failed: " + std::string(status.message()));
  if (!status.ok() && !(ending_ && !ending_->ok())) Stop(status, absl::IsUnavailable(status));
}

absl::Status TrackProtocol::Take(const codec::ScatteredBytes& request, Clock::time_point arrival) {
  const int64_t cpu_before_ns = meter_.total_ns();
  {
    const CpuScope scope({&meter_, Stage::kDecode});
    if (absl::Status status = parser_.Parse(request); !status.ok()) return status;
  }
  if (parser_.request().has_start()) return Start(parser_.request());
  if (!track_) return NotStarted();
  const Engine& engine = track_->engine();
  const uint64_t poses_before = engine.poses();
  const int64_t matched_before = engine.matched_sweeps();
  absl::Status status = Accept(parser_.request(), request.size(), arrival);
  throttle_.Note({.cpu = std::chrono::nanoseconds(meter_.total_ns() - cpu_before_ns),
                  .bytes = static_cast<int64_t>(request.size()),
                  .is_cloud = parser_.request().has_cloud(),
                  .gave_poses = engine.poses() > poses_before,
                  .matched_sweeps = engine.matched_sweeps() - matched_before},
                 Clock::now());
  return status;
}

absl::Status TrackProtocol::Start(const v1::TrackRequest& request) {
  const v1::StartTrack& start = request.start();
  if (track_) return absl::InvalidArgumentError("The track has already started; only its first message may start it.");
  if (absl::Status status = CheckStart(start); !status.ok()) return status;
  track_id_ = start.track_id().empty() ? MakeUpTrackId(caller_) : start.track_id();
  RequireOwnTrack(caller_, track_id_);

  const Clock::time_point began = Clock::now();
  Run run = OpenRun(resources_, {caller_.tenant, track_id_}, start, meter_);
  is_resumable_ = !start.run_id().empty();
  throttle_.set_sender(SenderOf(caller_, start.track_id()));
  if (run.head.start.live()) {
    live_limits_.emplace(resources_.policy, run.resumed);
    throttle_.set_live_lidars(std::max(run.head.start.lidars_size(), 1));
  }
  outbox_.emplace(emit_, is_resumable_, std::move(run.head.outputs), run.resumed ? request.received_output() : 0);
  const v1::TrackStarted started = ConfirmationOf(run);
  outbox_->Begin(started);
  if (!run.engine) {
    if (run.head.summary) outbox_->SendLast(*run.head.summary);
    BeginEnding(absl::OkStatus());
    return absl::OkStatus();
  }
  resources_.relay.Refresh();  // So that other replicas' observers see the track from its beginning.
  track_ = std::make_unique<OpenTrack>(resources_, std::move(run), *outbox_, wake_);
  track_->SendOutputs();
  resources_.metrics.Add(started.resumed() ? Counter::kTracksResumed : Counter::kTracksStarted);
  resources_.metrics.Observe(Timing::kTrackOpening, SecondsSince(began));
  Log(LogLevel::kInfo,
      fmt::format("Track {} at input {}: {} on {}.", started.resumed() ? "resumed" : "started", started.next_sequence(),
                  started.estimator(), started.map_plugin()),
      {{"track", track_id_}, {"tenant", caller_.tenant}});
  return absl::OkStatus();
}

absl::Status TrackProtocol::Accept(const v1::TrackRequest& request, size_t bytes, Clock::time_point arrival) {
  outbox_->Confirm(request.received_output());
  const uint64_t expected = track_->last_input() + 1;
  const uint64_t sequence = request.sequence() == 0 ? expected : request.sequence();
  if (OnlyConfirms(request) || sequence < expected) return absl::OkStatus();
  if (sequence > expected) {
    return absl::InvalidArgumentError(fmt::format("Input {} came where {} was expected.", sequence, expected));
  }
  if (request.has_finish()) {
    Finish();
    return absl::OkStatus();
  }
  if (request.has_imu()) resources_.metrics.Add(Counter::kImuSamples, request.imu().samples_size());
  if (!request.has_dropped_cloud() && !(request.has_cloud() && Drops(request.cloud(), arrival))) {
    return track_->Add(request, parser_.cloud_data(), bytes);
  }
  v1::TrackRequest stand_in;
  v1::DroppedCloud& dropped = *stand_in.mutable_dropped_cloud();
  dropped.set_input_sequence(sequence);
  dropped.set_time_ns(request.has_cloud() ? request.cloud().time_ns() : request.dropped_cloud().time_ns());
  return track_->Add(stand_in, parser_.cloud_data(), bytes);
}

bool TrackProtocol::Drops(const v1::Cloud& cloud, Clock::time_point arrival) {
  const double waited_s = SecondsSince(arrival);
  resources_.metrics.Add(Counter::kClouds);
  resources_.metrics.Observe(Timing::kInputWait, waited_s);
  return live_limits_ && !outbox_->is_repeating() && live_limits_->Drops(cloud.lidar(), waited_s);
}

void TrackProtocol::CheckRest() {
  const Clock::time_point now = Clock::now();
  rests_ = throttle_.Rests(now);
  if (!rests_) return;
  idle_since_ = now;
  if (track_) track_->NoteThrottled();
}

absl::Status TrackProtocol::CheckIdle() const {
  const double timeout_s = resources_.policy.idle_timeout_s;
  const double longest_s = track_ ? timeout_s : std::min(timeout_s, kLongestWaitForStartS);
  if (SecondsSince(idle_since_) <= longest_s) return absl::OkStatus();
  return absl::DeadlineExceededError(
      track_ ? fmt::format("The track has expired: it took no input for {:g} s (--idle-timeout).", longest_s)
             : fmt::format("No start message came within {:g} s.", longest_s));
}

void TrackProtocol::Finish() {
  track_->Finish();
  BeginEnding(absl::OkStatus());
}

void TrackProtocol::Stop(const absl::Status& cause, bool can_go_on) {
  BeginEnding(cause);
  if (!track_) return Leave();
  const absl::Status status =
      StatusOf([&] { is_resumable_&& can_go_on ? track_->Detach(cause) : track_->Fail(cause); });
  if (!status.ok()) Log(LogLevel::kWarning, "A last checkpoint failed. " + WireText(status), {{"track", track_id_}});
}

void TrackProtocol::BeginEnding(const absl::Status& status) {
  ending_ = status;
  deadline_ = std::min(deadline_, Clock::now() + DurationOf(resources_.policy.finish_timeout_s));
}

void TrackProtocol::Leave() {
  const absl::Status status = ending_.value_or(absl::OkStatus());
  // A client's mistake is the client's news; only a fault of the server's own is the operator's.
  Log(absl::IsInternal(status) || absl::IsDataLoss(status) ? LogLevel::kWarning : LogLevel::kInfo,
      fmt::format("Track call ended after input {}: {}", track_ ? track_->last_input() : 0,
                  WireText(std::string_view(status.ToString()))),
      {{"track", track_id_}, {"tenant", caller_.tenant}});
  if (!absl::IsUnavailable(status)) throttle_.Close(Clock::now());  // That is never the sender's doing.
  track_.reset();
}

}  // namespace fleetlio
