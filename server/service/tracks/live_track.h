#pragma once

#include <absl/status/status.h>

#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "fleetlio/v1/tracking.pb.h"
#include "server/service/tracks/event_log.h"
#include "server/store/track_archive.h"

namespace fleetlio {

// What the rest of the server sees of a running track: how it stands, its poses on their way to the store, and its
// events on their way to observers. The track's own task writes, and any thread may read.
class LiveTrack {
 public:
  class Reader;
  // Gives all the working map's points, or throws.
  using MapCopier = std::function<std::vector<v1::PointSet>()>;

  LiveTrack(v1::TrackInfo info, MapCopier copy_map, TrackArchive& archive);

  // The task holds this from changing its map until it has published the change.
  std::unique_lock<std::mutex> LockMap();
  // While this is false, a delta need not be published, or even made.
  bool WantsNextDelta();
  void Publish(const v1::TrackResponse& output);
  // Nothing may be published afterwards, and the map is not copied again.
  void End(const absl::Status& outcome);

  const std::string& id() const { return id_; }
  v1::TrackInfo Info();
  // Hands the archive whatever it does not have yet.
  void Archive();

 private:
  // These need `mutex_`.
  void Record(const v1::State& state);
  void Announce(v1::WatchResponse event);
  v1::WatchResponse InfoEvent() const;
  bool HasMapReaders() const;

  // Needs the map's lock, and not `mutex_`.
  void TakeSnapshot();

  const std::string id_;
  TrackArchive& archive_;

  std::mutex turnstile_;  // Whoever waits for the map holds this, so that a busy task cannot overtake them for ever.
  std::mutex map_mutex_;
  MapCopier copy_map_;

  std::mutex mutex_;
  v1::TrackInfo info_;
  NewPoses unarchived_;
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

  // The events since the last call. Deltas are for the caller to number, with `NextRevision`.
  std::vector<Event> Read();
  uint64_t NextRevision() { return ++revision_; }
  // Whether the track's last event has been read.
  bool done() const { return done_; }

 private:
  friend class LiveTrack;

  const std::shared_ptr<LiveTrack> track_;
  const std::function<void()> wake_;
  EventLog::Cursor cursor_;
  std::vector<Event> unread_;
  uint64_t revision_ = 0;
  bool done_ = false;
};

}  // namespace fleetlio
