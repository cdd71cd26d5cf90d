#pragma once

#include <absl/status/status.h>

#include <functional>
#include <memory>
#include <optional>

#include "server/service/tracks/live_track.h"
#include "server/service/tracks/run.h"

namespace fleetlio {

// A run while this server works on it. What its engine gives goes to the robot and to the fleet, and from time to time
// a checkpoint goes to the store. Nothing here waits for the store.
class OpenTrack {
 public:
  // `wake` asks for a call of `Poll`, from any thread.
  OpenTrack(const TrackResources& resources, Run run, Outbox& outbox, std::function<void()> wake);
  OpenTrack(const OpenTrack&) = delete;
  OpenTrack& operator=(const OpenTrack&) = delete;
  // Leaves the fleet.
  ~OpenTrack();

  uint64_t last_input() const { return last_input_; }
  const Engine& engine() const { return *engine_; }

  // Takes the next input, which was `bytes` long on the wire. `cloud_data` stands for the bytes of its cloud.
  absl::Status Add(const v1::TrackRequest& input, const codec::ScatteredBytes& cloud_data, size_t bytes);
  // Those that have not gone out with an input's.
  void SendOutputs();
  // Starts a checkpoint if one is due, and tells the robot of those that are done. Fails once the track is fenced out.
  absl::Status Poll();
  // Tells the robot and its observers, once, why its input waits.
  void NoteThrottled();

  // One of these three ends the input, and starts the last write.
  void Finish();
  void Detach(const absl::Status& cause);
  void Fail(const absl::Status& cause);

  // Whether the store has all that it was given.
  bool is_stored();
  // Of a track that has finished.
  std::optional<v1::TrackSummary> Summary();

 private:
  void Count(const v1::TrackResponse& output) const;
  // A diagnostic of this call alone, which a resume does not repeat.
  void Report(const v1::Diagnostic& diagnostic);
  void FinishEngine();
  void Checkpoint();
  bool IsCheckpointDue(const TrackWriter::Progress& progress);
  void Acknowledge(const TrackWriter::Progress& progress);
  void SetEnd(v1::TrackStatus status, const absl::Status& cause);

  const TrackResources resources_;
  const v1::StartTrack start_;
  Outbox& outbox_;
  const std::unique_ptr<Engine> engine_;
  const std::shared_ptr<HeldLease> lease_;
  const std::shared_ptr<TrackWriter> writer_;
  const std::shared_ptr<LiveTrack> live_;
  uint64_t last_input_;

  uint64_t last_saved_input_;
  size_t unsaved_bytes_ = 0;
  Clock::time_point last_saved_at_ = Clock::now();
  std::optional<Clock::time_point> due_since_;
  v1::Acknowledgement acknowledged_;
  v1::Diagnostic store_trouble_;
  std::optional<v1::Diagnostic> throttled_;

  std::optional<v1::TrackInfo> last_info_;
  std::optional<v1::TrackSummary> summary_;
};

}  // namespace fleetlio
