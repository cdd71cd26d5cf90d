#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "fleetlio/v1/tracking.pb.h"
#include "server/base/archive.h"
#include "server/service/tracks/outbox.h"

namespace fleetlio {

// The part of a checkpoint that each one writes anew.
struct RunHead {
  v1::StartTrack start;  // with every default settled
  uint64_t last_input = 0;
  int64_t last_pose_chunk = 0;
  KeptOutputs outputs;
  std::optional<v1::TrackSummary> summary;  // once it has finished
  std::string engine;                       // empty if there is no more use for it
  uint32_t format = Archive::kVersion;
};

std::string EncodeHead(RunHead head);
// Throws StatusError for a newer format, and std::runtime_error for damage.
RunHead DecodeHead(std::string_view bytes);

}  // namespace fleetlio
