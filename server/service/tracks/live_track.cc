#include "server/service/tracks/live_track.h"

#include <algorithm>
#include <utility>

#include "server/service/tracks/wire.h"
#include "server/store/status_error.h"
#include "server/store/store.h"

namespace fleetlio {
namespace {

// A track stands still while its map is copied. However observers come and go, it then runs this many times as long.
constexpr int kRestAfterSnapshot = 50;

Event Share(v1::WatchResponse event) { return std::make_shared<const v1::WatchResponse>(std::move(event)); }

std::vector<Event> SnapshotOf(const std::string& track_id, std::vector<v1::PointSet> sets) {
  if (sets.empty()) sets.emplace_back();
  std::vector<Event> parts;
  for (v1::PointSet& points : sets) {
    v1::WatchResponse part;
    part.set_track_id(track_id);
    v1::MapDelta& delta = *part.mutable_map_delta();
    delta.set_cleared(parts.empty());
    delta.set_incomplete(parts.size() + 1 < sets.size());
    *delta.mutable_added() = std::move(points);
    parts.push_back(Share(std::move(part)));
  }
  return parts;
}

v1::TrajectoryPose TrajectoryPoseOf(const v1::State& state, v1::Pose pose) {
  v1::TrajectoryPose result;
  result.set_time_ns(state.time_ns());
  *result.mutable_pose() = std::move(pose);
  result.set_health(state.health());
  result.set_segment(state.segment());
  return result;
}

}  // namespace

LiveTrack::LiveTrack(Lease lease, v1::TrackInfo info, int64_t last_pose_chunk, MapCopier copy_map)
    : lease_(std::move(lease)), poses_(last_pose_chunk), copy_map_(std::move(copy_map)), info_(std::move(info)) {
  // It costs nothing yet, and gives those who already watch every delta.
  if (info_.poses() == 0) log_.SetSnapshot(SnapshotOf(lease_.track.name, copy_map_()));
}

std::unique_lock<std::mutex> LiveTrack::LockMap() {
  const std::scoped_lock my_turn(turnstile_);
  return std::unique_lock(map_mutex_);
}

bool LiveTrack::WantsNextDelta() {
  const std::scoped_lock lock(mutex_);
  if (HasMapReaders()) return true;
  log_.DropSnapshot();
  return false;
}

void LiveTrack::Publish(const v1::TrackResponse& output) {
  const bool is_corrected = output.state().kind() == v1::STATE_KIND_CORRECTED;
  if (output.has_map_delta() && !WantsNextDelta()) return;
  const std::scoped_lock lock(mutex_);
  if (is_corrected) Record(output.state());
  if (readers_.empty()) return;
  v1::WatchResponse event;
  event.set_track_id(lease_.track.name);
  if (is_corrected) *event.mutable_state() = output.state();
  if (output.has_map_delta()) *event.mutable_map_delta() = output.map_delta();
  if (output.has_map_moved()) *event.mutable_map_moved() = output.map_moved();
  if (output.has_diagnostic()) *event.mutable_diagnostic() = output.diagnostic();
  if (event.event_case() != v1::WatchResponse::EVENT_NOT_SET) Announce(std::move(event));
}

void LiveTrack::End(const v1::TrackInfo& last_info) {
  const std::unique_lock map_lock = LockMap();
  std::unique_lock lock(mutex_);
  info_ = last_info;
  Announce(InfoEvent());
  const bool is_needed =
      std::ranges::any_of(readers_, [&](Reader* one) { return log_.NeedsNewSnapshot(one->cursor_); });
  lock.unlock();
  // If the map's plugin is what failed, the readers that are behind get an empty map.
  if (is_needed) StatusOf([this] { TakeSnapshot(); }).IgnoreError();
  copy_map_ = [] { return std::vector<v1::PointSet>(); };
}

v1::TrackInfo LiveTrack::Info() {
  const std::scoped_lock lock(mutex_);
  return info_;
}

void LiveTrack::OfferHint(const v1::PoseHint& hint) {
  const std::scoped_lock lock(mutex_);
  hint_ = hint;
}

std::optional<v1::PoseHint> LiveTrack::TakeHint() {
  const std::scoped_lock lock(mutex_);
  return std::exchange(hint_, std::nullopt);
}

void LiveTrack::Record(const v1::State& state) {
  *info_.mutable_latest() = state;
  info_.set_updated_unix_ns(UnixNowNs());
  info_.set_poses(info_.poses() + 1);
  poses_.Add(v1::TRAJECTORY_KIND_ODOMETRY, TrajectoryPoseOf(state, state.odom_from_imu()));
  if (state.has_map_from_odom()) poses_.Add(v1::TRAJECTORY_KIND_MAP, TrajectoryPoseOf(state, MapFromImu(state)));
}

void LiveTrack::Announce(v1::WatchResponse event) {
  const bool is_delta = event.has_map_delta();
  log_.Append(Share(std::move(event)));
  for (const Reader* reader : readers_) {
    if (!is_delta || reader->cursor_.map_deltas) reader->wake_();
  }
}

v1::WatchResponse LiveTrack::InfoEvent() const {
  v1::WatchResponse event;
  event.set_track_id(lease_.track.name);
  *event.mutable_track() = info_;
  return event;
}

bool LiveTrack::HasMapReaders() const {
  return std::ranges::any_of(readers_, [](const Reader* reader) { return reader->cursor_.map_deltas; });
}

void LiveTrack::TakeSnapshot() {
  const auto start = std::chrono::steady_clock::now();
  std::vector<Event> parts = SnapshotOf(lease_.track.name, copy_map_());
  const std::scoped_lock lock(mutex_);
  log_.SetSnapshot(std::move(parts));
  const auto now = std::chrono::steady_clock::now();
  next_snapshot_ = now + kRestAfterSnapshot * (now - start);
}

LiveTrack::Reader::Reader(std::shared_ptr<LiveTrack> track, bool map_deltas, std::function<void()> wake)
    : track_(std::move(track)), wake_(std::move(wake)) {
  const std::scoped_lock lock(track_->mutex_);
  cursor_ = {map_deltas, track_->log_.end()};
  if (track_->info_.status() == v1::TRACK_STATUS_LIVE) unread_.push_back(Share(track_->InfoEvent()));
  track_->readers_.push_back(this);
}

LiveTrack::Reader::~Reader() {
  const std::scoped_lock lock(track_->mutex_);
  std::erase(track_->readers_, this);
  if (track_->readers_.empty()) track_->log_.Clear();
}

std::vector<Event> LiveTrack::Reader::Read() {
  LiveTrack& track = *track_;
  std::unique_lock<std::mutex> map_lock;
  std::unique_lock lock(track.mutex_);
  if (track.log_.NeedsNewSnapshot(cursor_)) {
    const bool is_live = track.info_.status() == v1::TRACK_STATUS_LIVE;
    if (is_live && std::chrono::steady_clock::now() < track.next_snapshot_) return {};
    lock.unlock();
    map_lock = track.LockMap();
    lock.lock();
  }
  if (track.log_.NeedsNewSnapshot(cursor_)) {  // Another reader may have taken one meanwhile.
    lock.unlock();
    track.TakeSnapshot();
    lock.lock();
  }
  done_ = track.info_.status() != v1::TRACK_STATUS_LIVE;
  if (track.log_.HasMissedEvents(cursor_)) {
    cursor_.next = track.log_.end() - (done_ ? 1 : 0);
    if (!done_) unread_.push_back(Share(track.InfoEvent()));
  }
  track.log_.Read(cursor_, unread_);
  return std::exchange(unread_, {});
}

}  // namespace fleetlio
