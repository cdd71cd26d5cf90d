#pragma once

#include <memory>
#include <optional>

#include "fleetlio/v1/maps.pb.h"
#include "server/service/tracks/engine.h"
#include "server/service/tracks/replica.h"
#include "server/service/tracks/run_head.h"
#include "server/service/tracks/track_writer.h"

// Finds a run in the store, or puts a new one there. These wait for the store, and throw StatusError.
namespace fleetlio {

// A run as far as it is durable. One that has finished has only its head and its description.
struct Run {
  RunHead head;
  v1::TrackInfo info;
  bool resumed = false;
  std::unique_ptr<Engine> engine;
  std::shared_ptr<HeldLease> lease;
  WriterStart writing;
};

// Resumes the stored run if `start` names it, and otherwise replaces it. Either fences out whoever was writing it; a
// start that is refused does not.
Run OpenRun(const TrackResources& resources, const Key& track, const v1::StartTrack& start, CpuMeter& meter);

// Saves what a track that is not live has recorded as a map's next version, and frees the recording.
v1::MapInfo SaveRecording(const TrackResources& resources, const Key& track, const std::string& map_name);

}  // namespace fleetlio
