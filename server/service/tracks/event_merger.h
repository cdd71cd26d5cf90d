#pragma once

#include <map>
#include <string>
#include <vector>

#include "server/service/tracks/fleet.h"
#include "server/service/tracks/track_resources.h"

namespace fleetlio {

// Makes one story of each track from the events of all the servers that have run it. It drops what a server says after
// another has taken over, and what a resumed track says a second time, and it numbers the deltas.
class EventMerger {
 public:
  // Null for an event that is not to be sent.
  Event Merge(const LeasedEvent& leased);

  // The live tracks that have said nothing for this long, whose server may have died. Their wait begins again.
  std::vector<std::string> TakeSilent(Clock::duration silence);
  // An event for a silent track that the store does not call live. Null if it is another run's.
  Event End(const v1::TrackInfo& stored);

 private:
  struct Story {
    int64_t token = 0;
    int64_t started_unix_ns = 0;
    bool live = false;
    uint64_t poses = 0;  // at the present event
    uint64_t poses_sent = 0;
    uint64_t revision = 0;
    Clock::time_point heard_at;
  };

  std::map<std::string, Story> stories_;
};

}  // namespace fleetlio
