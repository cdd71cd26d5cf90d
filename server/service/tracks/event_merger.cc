#include "server/service/tracks/event_merger.h"

#include <algorithm>

namespace fleetlio {
namespace {

// By then, any server that was fenced out has noticed, and a detached track that comes back is as good as new.
constexpr std::chrono::hours kEndedStoryLifetime{24};
constexpr size_t kMaxStories = 100'000;

}  // namespace

Event EventMerger::Merge(const LeasedEvent& leased) {
  const v1::WatchResponse& event = *leased.event;
  Story& story = stories_[event.track_id()];
  if (leased.token < story.token) return nullptr;
  story.heard_at = Clock::now();
  if (event.has_track()) {
    const v1::TrackInfo& info = event.track();
    if (info.started_unix_ns() != story.started_unix_ns) story.revision = story.poses_sent = 0;
    story.token = leased.token;
    story.started_unix_ns = info.started_unix_ns();
    story.live = info.status() == v1::TRACK_STATUS_LIVE;
    story.poses = info.poses();
    return leased.event;
  }
  if (event.has_map_delta()) {
    auto numbered = std::make_shared<v1::WatchResponse>(event);
    numbered->mutable_map_delta()->set_revision(++story.revision);
    return numbered;
  }
  const bool is_repeated = story.poses < story.poses_sent;
  if (event.has_state()) story.poses_sent = std::max(story.poses_sent, ++story.poses);
  return is_repeated ? nullptr : leased.event;
}

std::vector<std::string> EventMerger::TakeSilent(Clock::duration silence) {
  const Clock::time_point now = Clock::now();
  const bool is_crowded = stories_.size() > kMaxStories;
  std::erase_if(stories_, [&](const auto& entry) {
    return !entry.second.live && (is_crowded || now - entry.second.heard_at > kEndedStoryLifetime);
  });
  std::vector<std::string> silent;
  for (auto& [id, story] : stories_) {
    if (!story.live || now - story.heard_at < silence) continue;
    story.heard_at = now;
    silent.push_back(id);
  }
  return silent;
}

Event EventMerger::End(const v1::TrackInfo& stored) {
  Story& story = stories_[stored.track_id()];
  if (stored.started_unix_ns() != story.started_unix_ns) return nullptr;
  story.live = false;
  auto event = std::make_shared<v1::WatchResponse>();
  event->set_track_id(stored.track_id());
  *event->mutable_track() = stored;
  return event;
}

}  // namespace fleetlio
