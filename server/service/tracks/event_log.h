#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "fleetlio/v1/fleet.pb.h"

namespace fleetlio {

using Event = std::shared_ptr<const v1::WatchResponse>;

// One track's newest events, and a snapshot of its working map at one of them. All its readers share both, and each is
// only a cursor, so their number and speed cost the track nothing. The log is as large as the snapshot that it keeps
// valid, so however readers lag, snapshots cost no more than the events between them.
class EventLog {
 public:
  struct Cursor {
    bool map_deltas = false;
    uint64_t next = 0;
    std::optional<uint64_t> next_delta;  // none before the reader's first snapshot
  };

  uint64_t end() const { return begin_ + events_.size(); }
  void Append(Event event);
  void Clear();

  // The parts describe the map as of `end()`. They serve until a delta after that is dropped, or is not appended.
  void SetSnapshot(std::vector<Event> parts);
  void DropSnapshot() { snapshot_.clear(); }

  bool HasMissedEvents(const Cursor& cursor) const { return cursor.next < begin_; }
  bool NeedsNewSnapshot(const Cursor& cursor) const { return NeedsSnapshot(cursor) && snapshot_.empty(); }
  // Adds all that the reader has yet to see, with the snapshot in place of deltas that it has missed.
  void Read(Cursor& cursor, std::vector<Event>& events) const;

 private:
  bool NeedsSnapshot(const Cursor& cursor) const { return cursor.map_deltas && cursor.next_delta < begin_; }

  std::deque<Event> events_;
  uint64_t begin_ = 0;
  size_t bytes_ = 0;

  std::vector<Event> snapshot_;
  uint64_t snapshot_position_ = 0;
  size_t snapshot_bytes_ = 0;
};

}  // namespace fleetlio
