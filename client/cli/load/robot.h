#pragma once

#include <absl/status/statusor.h>

#include <chrono>
#include <cstdint>
#include <optional>
#include <stop_token>
#include <vector>

#include "client/cli/load/script.h"
#include "client/cpp/client.h"

namespace fleetlio::cli {

// Seconds since a load test's robots began to start.
class LoadClock {
 public:
  double now_s() const { return Duration(std::chrono::steady_clock::now() - origin_).count(); }
  void SleepUntil(double time_s) const;

 private:
  using Duration = std::chrono::duration<double>;

  std::chrono::steady_clock::time_point origin_ = std::chrono::steady_clock::now();
};

// What happened to one robot. Times are on the LoadClock.
struct RobotLog {
  struct Cloud {
    double due_s = 0;
    std::optional<double> posed_s;
    bool dropped = false;
  };
  struct Input {
    double due_s = 0;
    double sent_s = 0;
    uint64_t bytes = 0;
  };

  double start_s = 0;
  // Those that were due, whether or not the track lasted to send them.
  std::vector<Cloud> clouds;
  std::vector<Input> inputs;
  uint64_t acknowledgements = 0;
  uint64_t store_problems = 0;
  uint64_t broken_links = 0;
  absl::StatusOr<v1::TrackSummary> summary;
};

// Plays the script in real time from `start_s` to `stop_s`, as a live and resumable track. `cancel` ends it at once.
RobotLog DriveRobot(const client::Client& client, v1::StartTrack start, const Script& script, const LoadClock& clock,
                    double start_s, double stop_s, const std::stop_token& cancel);

}  // namespace fleetlio::cli
