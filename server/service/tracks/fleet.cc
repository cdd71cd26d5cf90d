#include "server/service/tracks/fleet.h"

#include <algorithm>
#include <utility>

#include "server/service/insight/metrics.h"
#include "server/service/tracks/wire.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

constexpr uint32_t kLargestPage = 1000;
// How many ended tracks, beyond a full server's worth, a watch may leave unread.
constexpr size_t kUnreadTracksMargin = 64;

}  // namespace

void Fleet::Open(const std::shared_ptr<LiveTrack>& track) {
  const std::scoped_lock lock(mutex_);
  // The one of two that has the older lease is fenced out, and about to find that out.
  std::shared_ptr<LiveTrack>& place = live_[track->lease().track];
  if (place && place->lease().token > track->lease().token) return;
  place = track;
  for (Follower* follower : followers_) follower->Offer(track);
}

void Fleet::Close(const LiveTrack& track) {
  const std::scoped_lock lock(mutex_);
  const auto found = live_.find(track.lease().track);
  if (found != live_.end() && found->second.get() == &track) live_.erase(found);
}

std::shared_ptr<LiveTrack> Fleet::FindLive(const Key& track) {
  const std::scoped_lock lock(mutex_);
  const auto found = live_.find(track);
  return found == live_.end() ? nullptr : found->second;
}

void Fleet::Measure(Metrics& metrics) {
  std::map<Gauge, double> counts{
      {Gauge::kTracks, 0}, {Gauge::kDegradedTracks, 0}, {Gauge::kLostTracks, 0}, {Gauge::kUnacknowledgedTracks, 0}};
  const std::scoped_lock lock(mutex_);
  for (const auto& [key, track] : live_) {
    const v1::Health health = track->Info().latest().health();
    ++counts[Gauge::kTracks];
    if (health == v1::HEALTH_DEGRADED) ++counts[Gauge::kDegradedTracks];
    if (health == v1::HEALTH_LOST) ++counts[Gauge::kLostTracks];
    if (track->unacknowledged) ++counts[Gauge::kUnacknowledgedTracks];
  }
  for (const auto& [gauge, count] : counts) metrics.Set(gauge, count);
}

v1::ListTracksResponse Fleet::List(const std::string& tenant, const v1::ListTracksRequest& request) {
  const int size =
      static_cast<int>(request.page_size() == 0 ? kLargestPage : std::min(request.page_size(), kLargestPage));
  v1::ListTracksResponse page;
  for (const TrackRecord& record : store_.List({tenant, request.page_token()}, size + 1)) {
    if (page.tracks_size() == size) {
      page.set_next_page_token(page.tracks(size - 1).track_id());
      break;
    }
    v1::TrackInfo& info = *page.add_tracks() = DescribeTrack(record);
    const std::shared_ptr<LiveTrack> live = info.status() == v1::TRACK_STATUS_LIVE ? FindLive(record.key) : nullptr;
    if (live) info = live->Info();
  }
  return page;
}

void Fleet::ReadTrajectory(const std::string& tenant, const v1::GetTrajectoryRequest& request, PoseVisitor visit) {
  const Key track{tenant, request.track_id()};
  const std::shared_ptr<LiveTrack> live = FindLive(track);
  const TrackRecord record = RequireTrack(store_, track);
  const bool runs_here = live && live->Info().started_unix_ns() == DescribeTrack(record).started_unix_ns();
  VisitTrajectory(store_, record, request, runs_here ? std::optional(live->poses().Peek()) : std::nullopt, visit);
}

void Fleet::Delete(const Key& track) {
  const TrackStore::Deletion deletion = store_.Delete(track);
  if (deletion == TrackStore::Deletion::kHeld) RefuseLiveTrack(track.name);
  if (deletion == TrackStore::Deletion::kMissing) RefuseMissingTrack(track.name);
}

Fleet::Follower::Follower(Fleet& fleet, std::string tenant, const v1::WatchRequest& request)
    : fleet_(fleet),
      tenant_(std::move(tenant)),
      track_ids_(request.track_ids().begin(), request.track_ids().end()),
      map_deltas_(request.map_deltas()),
      delta_resolution_m_(request.map_delta_resolution_m()) {
  const std::scoped_lock lock(fleet_.mutex_);
  for (const auto& [key, track] : fleet_.live_) Offer(track);
  fleet_.followers_.push_back(this);
}

Fleet::Follower::~Follower() {
  const std::scoped_lock lock(fleet_.mutex_);
  std::erase(fleet_.followers_, this);
}

std::vector<LeasedEvent> Fleet::Follower::TakeNews(std::chrono::milliseconds patience) {
  std::vector<LeasedEvent> news;
  for (std::shared_ptr<LiveTrack::Reader>& reader : WaitForReaders(patience)) {
    for (Event& event : reader->Read()) news.push_back({reader->token(), Packed(std::move(event))});
    if (!reader->done()) continue;
    const std::scoped_lock lock(fleet_.mutex_);
    std::erase(readers_, reader);
  }
  return news;
}

Event Fleet::Follower::Packed(Event event) const {
  if (!event->has_map_delta() || delta_resolution_m_ == 0) return event;
  auto packed = std::make_shared<v1::WatchResponse>(*event);
  PackDelta(delta_resolution_m_, *packed->mutable_map_delta());
  return packed;
}

void Fleet::Follower::Offer(const std::shared_ptr<LiveTrack>& track) {
  const Key& key = track->lease().track;
  if (overrun_ || key.tenant != tenant_ || !(track_ids_.empty() || track_ids_.contains(key.name))) return;
  readers_.push_back(std::make_shared<LiveTrack::Reader>(track, map_deltas_, [this] { Wake(); }));
  overrun_ = readers_.size() > 2 * fleet_.max_tracks_ + kUnreadTracksMargin;
  if (overrun_) readers_.clear();
  Wake();
}

void Fleet::Follower::Wake() {
  const std::scoped_lock lock(mutex_);
  has_news_ = true;
  woken_.notify_one();
}

Fleet::Follower::Readers Fleet::Follower::WaitForReaders(std::chrono::milliseconds patience) {
  {
    std::unique_lock lock(mutex_);
    woken_.wait_for(lock, patience, [this] { return has_news_; });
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
