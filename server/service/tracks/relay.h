#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <mutex>
#include <optional>

#include "server/service/tracks/fleet.h"
#include "server/service/tracks/replica.h"
#include "server/service/tracks/ticker.h"
#include "server/store/replica_store.h"

namespace fleetlio {

// How often mail is posted and fetched. Another replica's events are late by up to twice this.
inline constexpr std::chrono::milliseconds kMailPause{100};

// Serves this server's tracks to the observers of other replicas, through the store. It follows the tracks for each of
// them as a local watch would, so one whose mailbox is full skips ahead like any slow reader. Safe from any thread.
class Relay {
 public:
  Relay(Store& store, Replica& replica, Fleet& fleet) : store_(store), replica_(replica), fleet_(fleet) {}
  // Posts the tracks' last events.
  ~Relay();

  // Learns now who is watching. Waits for the store, and does nothing if that fails.
  void Refresh();
  // To whichever replica runs the track. Throws StatusError.
  void SendHint(const Key& track, const v1::PoseHint& hint);

 private:
  struct Feed {
    std::shared_ptr<Fleet::Follower> follower;
    bool is_full = false;
  };

  void Tick();
  void PostNews();
  void DeliverHints();

  Store& store_;
  Replica& replica_;
  Fleet& fleet_;

  std::mutex mutex_;
  std::map<Mailbox, Feed> feeds_;
  uint64_t refreshes_begun_ = 0;
  uint64_t newest_refresh_ = 0;

  std::optional<Ticker> ticker_{std::in_place, kMailPause, [this] { Tick(); }};
};

}  // namespace fleetlio
