#pragma once

#include <chrono>
#include <cstdint>
#include <string>

#include "client/cli/outputs/output_folder.h"
#include "client/cpp/client.h"

namespace fleetlio::cli {

// What `run --save-map` does once its track has finished.
class MapSaver {
 public:
  // Throws if the server would refuse the name: that should not show only after the whole recording. A server that is
  // unavailable is asked again for `patience`.
  MapSaver(const std::string& name, client::Client client, std::chrono::milliseconds patience);

  // Saves the map, and writes the trajectory that goes with it.
  absl::Status Save(RunFacts& run, OutputFolder& outputs) const;

 private:
  absl::StatusOr<v1::MapInfo> SaveOnce(const std::string& track_id) const;

  std::string name_;
  client::Client client_;
  std::chrono::milliseconds patience_;
  uint32_t newest_before_ = 0;
};

}  // namespace fleetlio::cli
