#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "fleetlio/v1/tracking.pb.h"
#include "server/service/tracks/event_log.h"
#include "server/service/tracks/pose_buffer.h"
#include "server/store/track_store.h"

namespace fleetlio {

// What the rest of the server sees of a running track: how it stands, its poses on their way to the store, and its
// events on their way to observers. The track's own task writes, and any thread may read.
class LiveTrack {
 public:
  class Reader;
  // Gives all the working map's points, or throws.
  using MapCopier = std::function<std::vector<v1::PointSet>()>;

  LiveTrack(Lease lease, v1::TrackInfo info, int64_t last_pose_chunk, MapCopier copy_map);

  // The task holds this from changing its map until it has published the change.
  std::unique_lock<std::mutex> LockMap();
  // While this is false, a delta need not be published, or even made.
  bool WantsNextDelta();
  void Publish(const v1::TrackResponse& output);
  // Nothing may be published afterwards, and the map is not copied again.
  void End(const v1::TrackInfo& last_info);

  const Lease& lease() const { return lease_; }
  v1::TrackInfo Info();
  PoseBuffer& poses() { return poses_; }

  // An operator's hint waits here for the track's task. A newer one replaces it.
  void OfferHint(const v1::PoseHint& hint);
  std::optional<v1::PoseHint> TakeHint();

  // Whether its last write failed.
  std::atomic<bool> unacknowledged = false;

 private:
  // These need `mutex_`.
  void Record(const v1::State& state);
  void Announce(v1::WatchResponse event);
  v1::WatchResponse InfoEvent() const;
  bool HasMapReaders() const;

  // Needs the map's lock, and not `mutex_`.
  void TakeSnapshot();

  const Lease lease_;
  PoseBuffer poses_;

  std::mutex turnstile_;  // Whoever waits for the map holds this, so that a busy task cannot overtake them for ever.
  std::mutex map_mutex_;
  MapCopier copy_map_;

  std::mutex mutex_;
  v1::TrackInfo info_;
  std::optional<v1::PoseHint> hint_;
  EventLog log_;
  std::vector<Reader*> readers_;
  std::chrono::steady_clock::time_point next_snapshot_;
};

// One observer's place in a track's events.
class LiveTrack::Reader {
 public:
  // `wake` is called whenever there is news, and must return at once.
  Reader(std::shared_ptr<LiveTrack> track, bool map_deltas, std::function<void()> wake);
  Reader(const Reader&) = delete;
  Reader& operator=(const Reader&) = delete;
  ~Reader();

  // The events since the last call. Deltas are for the caller to number.
  std::vector<Event> Read();
  int64_t token() const { return track_->lease_.token; }
  // Whether the track's last event has been read.
  bool done() const { return done_; }

 private:
  friend class LiveTrack;

  const std::shared_ptr<LiveTrack> track_;
  const std::function<void()> wake_;
  EventLog::Cursor cursor_;
  std::vector<Event> unread_;
  bool done_ = false;
};

}  // namespace fleetlio
