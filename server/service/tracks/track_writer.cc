#include "server/service/tracks/track_writer.h"

#include <fmt/core.h>
#include <sys/resource.h>
#include <unistd.h>

#include <utility>

#include "server/base/text.h"
#include "server/service/insight/metrics.h"
#include "server/service/tracks/replica.h"
#include "server/service/tracks/track_archive.h"
#include "server/store/background.h"
#include "server/store/envelope.h"
#include "server/store/status_error.h"
#include "server/store/store.h"

namespace fleetlio {
namespace {

constexpr std::chrono::milliseconds kRetryPause{200};

// Compressing a map's image takes as long as dozens of sweeps, which should not wait for it. On a saturated core this
// still leaves the thread a sixth.
void YieldToTracking() {
  constexpr int kNiceness = 7;
  thread_local bool has_yielded = false;
  if (!std::exchange(has_yielded, true)) setpriority(PRIO_PROCESS, gettid(), getpriority(PRIO_PROCESS, 0) + kNiceness);
}

size_t BytesOf(const TrackWrite& write) {
  size_t bytes = write.info.size() + write.checkpoint.head.size();
  for (const auto& [number, piece] : write.checkpoint.pieces) bytes += piece.size();
  for (const PoseChunk& chunk : write.poses) bytes += chunk.bytes.size();
  return bytes;
}

}  // namespace

TrackWriter::TrackWriter(const TrackResources& resources, WriterStart start, std::function<void()> wake)
    : resources_(resources),
      run_(std::move(start.run)),
      wake_(std::move(wake)),
      write_{.lease = std::move(start.lease), .checkpoint = {std::move(start.sealed_head)}},
      pieces_(std::move(start.pieces)) {}

void TrackWriter::Submit(TrackStep step) {
  const std::scoped_lock lock(mutex_);
  steps_.push_back(std::move(step));
  Launch();
}

void TrackWriter::Retry() {
  const std::scoped_lock lock(mutex_);
  if (!progress_.problem.ok() && Clock::now() >= next_try_) Launch();
}

TrackWriter::Progress TrackWriter::progress() {
  const std::scoped_lock lock(mutex_);
  return progress_;
}

void TrackWriter::Launch() {
  if (!progress_.fenced.ok() || std::exchange(progress_.busy, true)) return;
  resources_.writers.Post([self = shared_from_this()] { self->Run(); });
}

void TrackWriter::Run() {
  YieldToTracking();
  std::unique_lock lock(mutex_);
  std::vector<TrackStep> steps = std::exchange(steps_, {});
  lock.unlock();

  // Half a step must never be written, so a failure here ends the writing as the loss of the lease would.
  absl::Status fenced = StatusOf([&] {
    for (const TrackStep& step : steps) Merge(step);
  });
  steps.clear();
  const absl::Status problem = fenced.ok() ? StatusOf([&] { fenced = Write(); }) : absl::OkStatus();
  if (!problem.ok()) resources_.replica.NoteFailedWrite(problem);

  lock.lock();
  if (problem.ok() && fenced.ok()) progress_ = once_written_;
  progress_.busy = false;
  progress_.problem = problem;
  progress_.fenced = std::move(fenced);
  next_try_ = Clock::now() + kRetryPause;
  if (!steps_.empty()) Launch();
  lock.unlock();
  wake_();
}

void TrackWriter::Merge(const TrackStep& step) {
  const v1::TrackStatus status = step.info.status();
  write_.info = Seal(step.info);
  write_.releases = status != v1::TRACK_STATUS_LIVE;
  write_.state = write_.releases && status != v1::TRACK_STATUS_DETACHED ? RunState::kEnded : RunState::kOpen;
  write_.has_recording = step.info.record_map();
  once_written_.last_input = step.last_input;
  for (const NumberedPoses& poses : step.poses) {
    write_.poses.push_back(SealPoses(poses));
    once_written_.last_pose_chunk = poses.number;
  }
  if (!step.state) return;

  write_.checkpoint.head = Seal(step.state->head);
  for (const auto& [number, piece] : step.state->added) {
    write_.checkpoint.pieces[number] = Seal(piece);
    pieces_.insert(number);
  }
  // A piece that still waits here is dropped from the store too: a write that seemed to fail may have been made.
  for (const uint64_t number :
       step.drops_all_pieces ? std::vector(pieces_.begin(), pieces_.end()) : step.state->dropped) {
    write_.checkpoint.pieces.erase(number);
    write_.dropped_pieces.push_back(number);
    pieces_.erase(number);
  }
}

// Returns why the lease is lost, if it is.
absl::Status TrackWriter::Write() {
  const Clock::time_point start = Clock::now();
  if (!resources_.store.tracks().Write(write_)) return ExplainFencing();
  resources_.metrics.Observe(Timing::kCheckpointWrite, SecondsSince(start));
  resources_.metrics.Add(Counter::kCheckpoints);
  resources_.metrics.Add(Counter::kCheckpointBytes, static_cast<double>(BytesOf(write_)));
  write_.poses.clear();
  write_.checkpoint.pieces.clear();
  write_.dropped_pieces.clear();
  return absl::OkStatus();
}

absl::Status TrackWriter::ExplainFencing() const {
  const Key& track = write_.lease.track;
  const std::optional<TrackRecord> record = resources_.store.tracks().Find(track);
  resources_.metrics.Add(Counter::kTracksFenced);
  if (record && record->run == run_ && record->state != RunState::kExpired) {
    return absl::UnavailableError(fmt::format("The track {} was resumed in another call.", Quoted(track.name)));
  }
  if (record && record->run != run_) return FencedOut(track.name);
  return absl::AbortedError(fmt::format("The track {} has expired, or was deleted.", Quoted(track.name)));
}

}  // namespace fleetlio
