#pragma once

#include <absl/functional/function_ref.h>

#include <optional>
#include <string>
#include <vector>

#include "server/service/tracks/event_merger.h"
#include "server/service/tracks/fleet.h"
#include "server/store/replica_store.h"

namespace fleetlio {

// One observer's view of some tracks: this server's, and by mail the other replicas'. While the store is away it goes
// on with the first. One thread uses it. Throws StatusError.
class Watch {
 public:
  Watch(const TrackResources& resources, const std::string& tenant, const v1::WatchRequest& request);
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;
  ~Watch();

  // Waits a moment for news, and sends what there is. `send` may block for as long as it likes.
  void SendNews(absl::FunctionRef<void(const v1::WatchResponse&)> send);

 private:
  bool CanHearOfPeers() const;
  void Subscribe();
  std::vector<LeasedEvent> FetchMail();
  std::vector<Event> FindSilentEnds();

  const TrackResources resources_;
  Fleet::Follower follower_;
  EventMerger merger_;

  Subscription subscription_;
  bool has_all_mail_ = false;
  Clock::time_point next_fetch_;
  Clock::time_point next_check_;
};

}  // namespace fleetlio
