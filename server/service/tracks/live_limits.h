#pragma once

#include <absl/status/status.h>

#include <map>
#include <string>

#include "server/service/tracks/track_resources.h"

namespace fleetlio {

// What holds for a live track alone. Any other is paced by the server, and takes turns with the rest.
class LiveLimits {
 public:
  LiveLimits(const TrackPolicy& policy, bool resumed);

  // Fails once the requests have come faster than the policy allows.
  absl::Status Admit(size_t bytes, Clock::time_point arrival);
  // Whether a cloud that has waited this long for its turn is to be dropped.
  bool Drops(const std::string& lidar, double waited_s);

 private:
  const TrackPolicy& policy_;
  const Clock::time_point catching_up_until_;

  // How many seconds the track is ahead of each rate.
  double bytes_lead_s_ = 0;
  double requests_lead_s_ = 0;
  Clock::time_point last_arrival_;

  std::map<std::string, int> dropped_in_a_row_;  // by LiDAR
};

}  // namespace fleetlio
