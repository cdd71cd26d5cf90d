#include "server/service/tracks/relay.h"

#include <fmt/core.h>

#include "server/base/text.h"
#include "server/service/tracks/letters.h"
#include "server/store/status_error.h"
#include "server/store/store.h"

namespace fleetlio {
namespace {

constexpr int64_t kHintMailbox = 0;  // A watch's have greater numbers.
constexpr int64_t kFullMailboxBytes = 4 << 20;

}  // namespace

Relay::~Relay() {
  ticker_.reset();
  if (replica_.store_answers()) PostNews();
}

void Relay::Refresh() {
  if (store_.is_private()) return;
  std::unique_lock lock(mutex_);
  const uint64_t refresh = ++refreshes_begun_;
  lock.unlock();
  std::vector<Subscription> subscriptions;
  if (!StatusOf([&] { subscriptions = store_.replicas().Subscriptions(replica_.id()); }).ok()) return;
  lock.lock();
  if (refresh < newest_refresh_) return;
  newest_refresh_ = refresh;
  std::map<Mailbox, Feed> feeds;
  for (const Subscription& subscription : subscriptions) {
    std::shared_ptr<Fleet::Follower> follower = feeds_[subscription.mailbox].follower;
    if (v1::WatchRequest request; !follower && request.ParseFromString(subscription.request)) {
      follower = std::make_shared<Fleet::Follower>(fleet_, subscription.tenant, request);
    }
    if (follower) feeds[subscription.mailbox] = {follower, subscription.waiting_bytes >= kFullMailboxBytes};
  }
  feeds_ = std::move(feeds);
}

void Relay::SendHint(const Key& track, const v1::PoseHint& hint) {
  const std::shared_ptr<LiveTrack> live = fleet_.FindLive(track);
  const TrackRecord record = live ? TrackRecord() : RequireTrack(store_.tracks(), track);
  const v1::TrackInfo info = live ? live->Info() : DescribeTrack(record);
  if (info.status() != v1::TRACK_STATUS_LIVE || !info.has_localize_in()) {
    throw StatusError(absl::StatusCode::kFailedPrecondition,
                      fmt::format("The track {} {}, so it has no use for a hint.", Quoted(track.name),
                                  info.has_localize_in() ? "is not live" : "localises in no map"));
  }
  if (live) return live->OfferHint(hint);
  store_.replicas().Post({record.holder, kHintMailbox}, WriteLetter(HintLetter{track, hint}));
}

void Relay::Tick() {
  std::unique_lock lock(mutex_);
  const bool is_alone = feeds_.empty() && !replica_.has_peers();
  lock.unlock();
  if (is_alone || !replica_.store_answers()) return;
  Refresh();
  PostNews();
  StatusOf([this] { DeliverHints(); }).IgnoreError();
}

void Relay::PostNews() {
  std::unique_lock lock(mutex_);
  const std::map<Mailbox, Feed> feeds = feeds_;
  lock.unlock();
  for (const auto& entry : feeds) {
    if (entry.second.is_full) continue;
    const absl::Status status = StatusOf([&] {
      const std::vector<LeasedEvent> news = entry.second.follower->TakeNews({});
      if (!news.empty()) store_.replicas().Post(entry.first, WriteLetter(news));
    });
    if (status.ok()) continue;
    // A letter is lost, so the feed begins again with snapshots.
    lock.lock();
    feeds_.erase(entry.first);
    return;
  }
}

void Relay::DeliverHints() {
  for (const std::string& letter : store_.replicas().TakeMail({replica_.id(), kHintMailbox})) {
    const std::optional<HintLetter> hint = ReadHint(letter);
    const std::shared_ptr<LiveTrack> live = hint ? fleet_.FindLive(hint->track) : nullptr;
    if (hint && live) live->OfferHint(hint->hint);
  }
}

}  // namespace fleetlio
