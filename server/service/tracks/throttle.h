#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <mutex>
#include <optional>
#include <utility>

#include "server/service/tracks/track_resources.h"
#include "server/store/key.h"

// Taking turns does not shield a robot from a flood of garbage: the bytes are read outside any turn, and a turn cannot
// be cut short. So a call whose input gives no matched sweeps rests, and its sender feels the back-pressure.
namespace fleetlio {

// The work that each sender has wasted, in all its calls. Time pays it off. Safe from any thread.
class WasteLedger {
 public:
  void Charge(const Key& sender, Clock::duration work, Clock::time_point now);
  bool IsOverdrawn(const Key& sender, Clock::time_point now);

  // When any of the server's tracks last matched a sweep.
  std::atomic<Clock::time_point> last_match_at;

 private:
  std::mutex mutex_;
  std::map<Key, Clock::time_point> paid_off_at_;
};

// Decides when one call rests. Its matched sweeps earn it credit, and only what that does not cover is charged to its
// sender: so a track that works neither pays for another's garbage nor rests for it.
class Throttle {
 public:
  // What came of one request.
  struct Work {
    Clock::duration cpu{};
    int64_t bytes = 0;
    bool is_cloud = false;
    bool gave_poses = false;
    int64_t matched_sweeps = 0;
  };

  Throttle(WasteLedger& ledger, Key sender, Clock::time_point now);

  // Once the start message has told more.
  void set_sender(Key sender) { sender_ = std::move(sender); }
  void set_live_lidars(int count) { live_lidars_ = count; }

  void Note(const Work& work, Clock::time_point now);
  // At the call's end.
  void Close(Clock::time_point now);
  bool Rests(Clock::time_point now) const;

 private:
  Clock::duration CostOf(const Work& work) const;

  WasteLedger& ledger_;
  Key sender_;
  const Clock::time_point began_at_;
  int live_lidars_ = 0;
  Clock::duration credit_;
  std::optional<Clock::time_point> last_match_at_;
};

}  // namespace fleetlio
