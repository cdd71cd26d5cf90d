#pragma once

#include <absl/functional/function_ref.h>

#include <condition_variable>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "server/service/tracks/live_track.h"

namespace fleetlio {

class Tracker;

// What an ended track keeps until its map is saved.
struct Recording {
  std::string track_id;
  std::optional<v1::MapVersion> parent;
  std::shared_ptr<const Tracker> tracker;
};

// All the server's tracks, live and stored, and who watches them. Safe from any thread. Throws StatusError.
class Fleet {
 public:
  class Watch;

  Fleet(TrackArchive& archive, int max_tracks) : archive_(archive), max_tracks_(max_tracks) {}

  // Replaces an ended track of the same id, and refuses the id of a live one.
  std::shared_ptr<LiveTrack> Open(v1::TrackInfo info, LiveTrack::MapCopier copy_map);
  // After the track's `End`.
  void Close(const LiveTrack& track, std::optional<Recording> recording);

  v1::ListTracksResponse List(const v1::ListTracksRequest& request);
  void ReadTrajectory(const v1::GetTrajectoryRequest& request,
                      absl::FunctionRef<void(const v1::GetTrajectoryResponse&)> visit);
  void Delete(const std::string& track_id);
  // The recording is let go of, unless `save` throws.
  void SaveRecording(const std::string& track_id, absl::FunctionRef<void(const Recording&)> save);

  TrackArchive& archive() { return archive_; }

 private:
  // These need `mutex_`. What the last two take out is best destroyed without it.
  void RefuseIfLive(const std::string& track_id) const;
  std::optional<Recording> TakeRecording(const std::string& track_id);
  std::optional<Recording> KeepRecording(Recording recording);

  TrackArchive& archive_;
  const size_t max_tracks_;

  std::mutex mutex_;
  std::map<std::string, std::shared_ptr<LiveTrack>> live_;
  std::deque<Recording> recordings_;  // oldest first
  std::vector<Watch*> watches_;
};

// One observer's view of some tracks. One thread uses it.
class Fleet::Watch {
 public:
  Watch(Fleet& fleet, const v1::WatchRequest& request);
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;
  ~Watch();

  // Waits a moment for news, and sends what there is. `send` may block for as long as it likes.
  void SendNews(absl::FunctionRef<void(const v1::WatchResponse&)> send);

 private:
  friend class Fleet;
  using Readers = std::vector<std::shared_ptr<LiveTrack::Reader>>;

  // Needs the fleet's mutex.
  void Offer(const std::shared_ptr<LiveTrack>& track);
  void Wake();
  Readers WaitForReaders();

  Fleet& fleet_;
  const std::set<std::string> track_ids_;
  const bool map_deltas_;

  std::mutex mutex_;
  std::condition_variable woken_;
  bool has_news_ = false;

  // These are under the fleet's mutex.
  Readers readers_;
  bool overrun_ = false;
};

}  // namespace fleetlio
