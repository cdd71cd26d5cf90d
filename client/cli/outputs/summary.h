#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "client/cli/outputs/output.h"
#include "client/cli/outputs/track_history.h"
#include "client/cli/support/diagnostics.h"
#include "client/cli/support/json.h"
#include "client/cli/support/outages.h"
#include "fleetlio/v1/maps.pb.h"

namespace fleetlio::cli {

struct ProcessUsage {
  double cpu_ms = 0;
  double peak_rss_mb = 0;
};

// How a run was set up and how it went.
struct RunFacts {
  enum class Ending { kComplete, kInterrupted, kFailed };

  std::string recording;
  std::string imu_topic;
  v1::StartTrack start;
  v1::TrackStarted started;
  std::string server_version;

  Ending ending = Ending::kComplete;
  v1::TrackSummary totals;  // The server's, or what the client counted if the server sent none.
  std::optional<v1::MapInfo> saved_map;
  uint64_t bytes_sent = 0;
  Outages outages;
  double wall_time_s = 0;
  std::optional<ProcessUsage> client_usage;
  std::optional<ProcessUsage> server_usage;
};

// The content of summary.json.
Json Summarise(const RunFacts& run, const TrackHistory& history, const Diagnostics& diagnostics,
               const std::vector<WrittenFile>& files);

}  // namespace fleetlio::cli
