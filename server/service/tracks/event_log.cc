#include "server/service/tracks/event_log.h"

#include <algorithm>
#include <utility>

namespace fleetlio {
namespace {

// Some seconds of deltas, or minutes of states.
constexpr size_t kLeastLogBytes = size_t{2} << 20;

}  // namespace

void EventLog::Append(Event event) {
  bytes_ += event->ByteSizeLong();
  events_.push_back(std::move(event));
  while (events_.size() > 1 && bytes_ > std::max(kLeastLogBytes, snapshot_bytes_)) {
    bytes_ -= events_.front()->ByteSizeLong();
    events_.pop_front();
    if (++begin_ > snapshot_position_) DropSnapshot();
  }
}

void EventLog::Clear() {
  begin_ = end();
  events_.clear();
  bytes_ = 0;
  DropSnapshot();
}

void EventLog::SetSnapshot(std::vector<Event> parts) {
  snapshot_ = std::move(parts);
  snapshot_position_ = end();
  snapshot_bytes_ = 0;
  for (const Event& part : snapshot_) snapshot_bytes_ += part->ByteSizeLong();
}

void EventLog::Read(Cursor& cursor, std::vector<Event>& events) const {
  if (NeedsSnapshot(cursor)) {
    events.insert(events.end(), snapshot_.begin(), snapshot_.end());
    cursor.next_delta = snapshot_position_;
  }
  const uint64_t next_delta = cursor.map_deltas ? *cursor.next_delta : end();
  for (uint64_t position = std::min(cursor.next, next_delta); position < end(); ++position) {
    const Event& event = events_[position - begin_];
    if (position >= (event->has_map_delta() ? next_delta : cursor.next)) events.push_back(event);
  }
  cursor.next_delta = cursor.next = end();
}

}  // namespace fleetlio
