#pragma once

#include <absl/functional/function_ref.h>
#include <absl/status/status.h>

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "server/service/tracks/ticker.h"
#include "server/service/tracks/track_resources.h"
#include "server/store/track_store.h"

namespace fleetlio {

// Sixteen random hexadecimal digits.
std::string RandomId();

// A lease that a track of this replica uses.
struct HeldLease {
  Lease lease;
  // Set when someone else seems to have taken it. Only a write can tell.
  std::atomic<bool> doubted = false;
};

// This server's place among those on its store. One heartbeat keeps all its leases, and shows whether the store works.
// Safe from any thread.
class Replica {
 public:
  // `on_readiness` hears after each heartbeat whether the store can take tracks. Expiry runs in `background`.
  Replica(Store& store, Background& background, const TrackPolicy& policy, Metrics& metrics,
          std::function<void(bool)> on_readiness);
  ~Replica();

  const std::string& id() const { return id_; }
  bool store_answers() const { return store_answers_; }
  bool has_peers() const { return has_peers_; }

  // Null if `take` gets no lease. Once the result is destroyed, the heartbeat gives the lease up, unless the track's
  // last write has done so.
  std::shared_ptr<HeldLease> Acquire(absl::FunctionRef<std::optional<Lease>()> take);
  void NoteFailedWrite(const absl::Status& failure);

 private:
  void Beat();
  void CheckLeases();
  void ReportReadiness(const absl::Status& problem);
  void ExpireIfDue();

  Store& store_;
  Background& background_;
  const TrackPolicy& policy_;
  Metrics& metrics_;
  const std::function<void(bool)> on_readiness_;
  const std::string id_ = RandomId();
  std::atomic<bool> store_answers_ = true;
  std::atomic<bool> has_peers_ = false;

  std::mutex mutex_;
  std::map<int64_t, std::weak_ptr<HeldLease>> leases_;  // by token
  int acquisitions_ = 0;                                // in progress
  absl::Status lack_of_room_;                           // since the last heartbeat

  // The heartbeat's own.
  bool ready_ = true;
  Clock::time_point next_expiry_;
  std::optional<Ticker> heartbeat_;
};

}  // namespace fleetlio
