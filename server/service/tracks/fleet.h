#pragma once

#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "server/service/tracks/live_track.h"
#include "server/service/tracks/track_archive.h"

namespace fleetlio {

class Metrics;

// An event, with the token of the lease under which its track ran: of two servers' events, the newer has the greater.
struct LeasedEvent {
  int64_t token = 0;
  Event event;
};

// The tracks of all tenants: those in the store, and this server's own, which are newer than the store has them. Safe
// from any thread. Throws StatusError.
class Fleet {
 public:
  class Follower;

  Fleet(TrackStore& store, int max_tracks) : store_(store), max_tracks_(max_tracks) {}

  void Open(const std::shared_ptr<LiveTrack>& track);
  // After the track's `End`.
  void Close(const LiveTrack& track);
  // Null unless this server runs it.
  std::shared_ptr<LiveTrack> FindLive(const Key& track);
  void Measure(Metrics& metrics);

  v1::ListTracksResponse List(const std::string& tenant, const v1::ListTracksRequest& request);
  void ReadTrajectory(const std::string& tenant, const v1::GetTrajectoryRequest& request, PoseVisitor visit);
  void Delete(const Key& track);

 private:
  TrackStore& store_;
  const size_t max_tracks_;

  std::mutex mutex_;
  std::map<Key, std::shared_ptr<LiveTrack>> live_;
  std::vector<Follower*> followers_;
};

// Follows those of this server's tracks that a watch asks for. One thread at a time uses it.
class Fleet::Follower {
 public:
  Follower(Fleet& fleet, std::string tenant, const v1::WatchRequest& request);
  Follower(const Follower&) = delete;
  Follower& operator=(const Follower&) = delete;
  ~Follower();

  // Waits no longer than `patience` for news. Deltas are packed as asked, but not numbered.
  std::vector<LeasedEvent> TakeNews(std::chrono::milliseconds patience);

 private:
  friend class Fleet;
  using Readers = std::vector<std::shared_ptr<LiveTrack::Reader>>;

  // Needs the fleet's mutex.
  void Offer(const std::shared_ptr<LiveTrack>& track);
  void Wake();
  Readers WaitForReaders(std::chrono::milliseconds patience);
  Event Packed(Event event) const;

  Fleet& fleet_;
  const std::string tenant_;
  const std::set<std::string> track_ids_;
  const bool map_deltas_;
  const double delta_resolution_m_;

  std::mutex mutex_;
  std::condition_variable woken_;
  bool has_news_ = false;

  // These are under the fleet's mutex.
  Readers readers_;
  bool overrun_ = false;
};

}  // namespace fleetlio
