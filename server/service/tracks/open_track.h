#pragma once

#include <absl/status/status.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "fleetlio/v1/tracking.pb.h"
#include "server/base/cpu_meter.h"
#include "server/service/tracks/cloud_reader.h"
#include "server/service/tracks/fleet.h"
#include "server/service/tracks/track_protocol.h"
#include "server/tracker/tracker.h"

namespace fleetlio {

// A tracker that speaks the API's messages, to its robot and to the fleet, and keeps the accounts for its timings and
// summary.
class OpenTrack {
 public:
  OpenTrack(const TrackResources& resources, CpuMeter& meter, const ResponseSink& emit)
      : resources_(resources), meter_(meter), emit_(emit) {}

  // Must succeed before anything else is called, and then `Close` must be.
  absl::StatusOr<v1::TrackStarted> Start(const std::string& id, const v1::StartTrack& start);
  // Emits what comes of the input. `cloud_data` stands for the bytes of its cloud.
  absl::Status Add(const v1::TrackRequest& input, const codec::ScatteredBytes& cloud_data);
  // The diagnostics and outputs since the last call.
  void EmitNews();
  // Works off what is waiting, and emits all that is left and the summary.
  void Finish();
  // Leaves the fleet. A recorded map stays there to be saved, even if the connection broke.
  void Close(const absl::Status& outcome);

 private:
  // A tracker with what it refers to. A recorded map keeps it beyond the track's end.
  struct Engine {
    DiagnosticLog log;
    CloudReader reader{log};
    std::unique_ptr<Tracker> tracker;
  };
  enum class Phase { kReady, kWorking, kFinished };  // An exception leaves it at kWorking, where nothing is sure.

  absl::Status Work(const v1::TrackRequest& input, const codec::ScatteredBytes& cloud_data);
  absl::Status AddImu(const v1::ImuBatch& batch);
  absl::Status AddCloud(const v1::Cloud& cloud, const codec::ScatteredBytes& data);
  void AddHint(const v1::PoseHint& hint);
  void EmitTiming();
  std::optional<Recording> KeepRecording();
  v1::TrackSummary Summary() const;

  const TrackResources resources_;
  CpuMeter& meter_;
  const ResponseSink& emit_;
  const std::shared_ptr<Engine> engine_ = std::make_shared<Engine>();
  std::shared_ptr<LiveTrack> live_;
  bool emits_deltas_ = false;
  Phase phase_ = Phase::kReady;

  v1::TrackSummary counts_;
  std::optional<Nanoseconds> untimed_cloud_ns_;
  int64_t timed_cpu_ns_ = 0;

  // Kept for their memory.
  std::vector<ImuSample> samples_;
  Sweep sweep_;
};

}  // namespace fleetlio
