#include "server/service/tracks/fleet.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "server/base/text.h"
#include "server/service/insight/log.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

constexpr uint32_t kLargestPage = 1000;
constexpr size_t kMaxUnsavedRecordings = 32;
// How many ended tracks, beyond a full server's worth, a watch may leave unread.
constexpr size_t kUnreadTracksMargin = 64;
// How soon a watch notices that it was cancelled, or that it may have its snapshot.
constexpr std::chrono::milliseconds kWatchTick{100};

}  // namespace

std::shared_ptr<LiveTrack> Fleet::Open(v1::TrackInfo info, LiveTrack::MapCopier copy_map) {
  std::optional<Recording> replaced;
  const std::scoped_lock lock(mutex_);
  if (live_.contains(info.track_id())) {
    throw StatusError(absl::StatusCode::kAlreadyExists,
                      fmt::format("The track {} is already live. Choose another id.", Quoted(info.track_id())));
  }
  replaced = TakeRecording(info.track_id());
  auto track = std::make_shared<LiveTrack>(std::move(info), std::move(copy_map), archive_);
  live_.emplace(track->id(), track);
  for (Watch* watch : watches_) watch->Offer(track);
  return track;
}

void Fleet::Close(const LiveTrack& track, std::optional<Recording> recording) {
  const std::scoped_lock lock(mutex_);
  if (recording) recording = KeepRecording(*std::move(recording));
  live_.erase(track.id());
}

v1::ListTracksResponse Fleet::List(const v1::ListTracksRequest& request) {
  const int size =
      static_cast<int>(request.page_size() == 0 ? kLargestPage : std::min(request.page_size(), kLargestPage));
  // A track that is live at any time during the store's answer is newer than that answer.
  decltype(live_) live;
  const auto note_live = [&] {
    const std::scoped_lock lock(mutex_);
    live.insert(live_.upper_bound(request.page_token()), live_.end());
  };
  note_live();
  std::map<std::string, v1::TrackInfo> tracks;
  for (const v1::TrackInfo& info : archive_.List(request.page_token(), size + 1)) tracks[info.track_id()] = info;
  note_live();
  for (const auto& [id, track] : live) tracks[id] = track->Info();

  v1::ListTracksResponse page;
  for (auto& [id, info] : tracks) {
    if (page.tracks_size() == size) {
      page.set_next_page_token(page.tracks(size - 1).track_id());
      break;
    }
    *page.add_tracks() = std::move(info);
  }
  return page;
}

void Fleet::ReadTrajectory(const v1::GetTrajectoryRequest& request,
                           absl::FunctionRef<void(const v1::GetTrajectoryResponse&)> visit) {
  {
    const std::scoped_lock lock(mutex_);
    if (const auto found = live_.find(request.track_id()); found != live_.end()) found->second->Archive();
  }
  archive_.Read(request, visit);
}

void Fleet::Delete(const std::string& track_id) {
  std::optional<Recording> deleted;
  {
    const std::scoped_lock lock(mutex_);
    RefuseIfLive(track_id);
    deleted = TakeRecording(track_id);
  }
  archive_.Delete(track_id);
}

void Fleet::SaveRecording(const std::string& track_id, absl::FunctionRef<void(const Recording&)> save) {
  std::optional<Recording> recording;
  std::unique_lock lock(mutex_);
  RefuseIfLive(track_id);
  recording = TakeRecording(track_id);
  lock.unlock();
  if (!recording) {
    throw StatusError(absl::StatusCode::kNotFound,
                      fmt::format("This server has no unsaved map of a track {}. A track must be started with "
                                  "record_map, and can be saved once.",
                                  Quoted(track_id)));
  }
  const absl::Status status = StatusOf([&] { save(*recording); });
  if (status.ok()) return;
  lock.lock();
  // Unless a new run has taken the id meanwhile.
  if (!live_.contains(track_id) && std::ranges::count(recordings_, track_id, &Recording::track_id) == 0) {
    recording = KeepRecording(*std::move(recording));
  }
  ThrowIfFailed(status);
}

void Fleet::RefuseIfLive(const std::string& track_id) const {
  if (!live_.contains(track_id)) return;
  throw StatusError(absl::StatusCode::kFailedPrecondition,
                    fmt::format("The track {} is still live. It must end first.", Quoted(track_id)));
}

std::optional<Recording> Fleet::TakeRecording(const std::string& track_id) {
  const auto found = std::ranges::find(recordings_, track_id, &Recording::track_id);
  if (found == recordings_.end()) return std::nullopt;
  Recording recording = std::move(*found);
  recordings_.erase(found);
  return recording;
}

std::optional<Recording> Fleet::KeepRecording(Recording recording) {
  recordings_.push_back(std::move(recording));
  if (recordings_.size() <= kMaxUnsavedRecordings) return std::nullopt;
  const std::string oldest = recordings_.front().track_id;
  Log(LogLevel::kWarning, fmt::format("The map of the track {} was dropped unsaved: only the newest {} are kept.",
                                      Quoted(oldest), kMaxUnsavedRecordings));
  return TakeRecording(oldest);
}

Fleet::Watch::Watch(Fleet& fleet, const v1::WatchRequest& request)
    : fleet_(fleet),
      track_ids_(request.track_ids().begin(), request.track_ids().end()),
      map_deltas_(request.map_deltas()) {
  const std::scoped_lock lock(fleet_.mutex_);
  for (const auto& [id, track] : fleet_.live_) Offer(track);
  fleet_.watches_.push_back(this);
}

Fleet::Watch::~Watch() {
  const std::scoped_lock lock(fleet_.mutex_);
  std::erase(fleet_.watches_, this);
}

void Fleet::Watch::SendNews(absl::FunctionRef<void(const v1::WatchResponse&)> send) {
  for (std::shared_ptr<LiveTrack::Reader>& reader : WaitForReaders()) {
    for (const Event& event : reader->Read()) {
      if (!event->has_map_delta()) {
        send(*event);
        continue;
      }
      v1::WatchResponse numbered = *event;
      numbered.mutable_map_delta()->set_revision(reader->NextRevision());
      send(numbered);
    }
    if (!reader->done()) continue;
    const std::scoped_lock lock(fleet_.mutex_);
    std::erase(readers_, reader);
  }
}

void Fleet::Watch::Offer(const std::shared_ptr<LiveTrack>& track) {
  if (overrun_ || !(track_ids_.empty() || track_ids_.contains(track->id()))) return;
  readers_.push_back(std::make_shared<LiveTrack::Reader>(track, map_deltas_, [this] { Wake(); }));
  overrun_ = readers_.size() > 2 * fleet_.max_tracks_ + kUnreadTracksMargin;
  if (overrun_) readers_.clear();
  Wake();
}

void Fleet::Watch::Wake() {
  const std::scoped_lock lock(mutex_);
  has_news_ = true;
  woken_.notify_one();
}

Fleet::Watch::Readers Fleet::Watch::WaitForReaders() {
  {
    std::unique_lock lock(mutex_);
    woken_.wait_for(lock, kWatchTick, [this] { return has_news_; });
    has_news_ = false;
  }
  const std::scoped_lock lock(fleet_.mutex_);
  if (overrun_) {
    throw StatusError(absl::StatusCode::kResourceExhausted,
                      "The watch was ended because too many tracks came and went while it was not read.");
  }
  return readers_;
}

}  // namespace fleetlio
