#include "server/service/tracks/watch.h"

#include <algorithm>
#include <atomic>
#include <iterator>
#include <utility>

#include "server/service/tracks/letters.h"
#include "server/service/tracks/relay.h"
#include "server/store/background.h"
#include "server/store/status_error.h"
#include "server/store/store.h"

namespace fleetlio {
namespace {

constexpr std::chrono::seconds kCheckPause{1};
constexpr std::chrono::seconds kSuspectSilence{2};

int64_t NewMailboxNumber() {
  static std::atomic<int64_t> last = 0;
  return ++last;
}

}  // namespace

Watch::Watch(const TrackResources& resources, const std::string& tenant, const v1::WatchRequest& request)
    : resources_(resources),
      follower_(resources.fleet, tenant, request),
      subscription_{{resources.replica.id()}, tenant, request.SerializeAsString()} {
  if (CanHearOfPeers()) StatusOf([this] { Subscribe(); }).IgnoreError();
}

Watch::~Watch() {
  // Nobody empties the mailbox now, so if this fails the other replicas soon stop filling it.
  resources_.writers.Post([&store = resources_.store, mailbox = subscription_.mailbox] {
    if (mailbox.number != 0) store.replicas().Unsubscribe(mailbox);
  });
}

bool Watch::CanHearOfPeers() const { return !resources_.store.is_private() && resources_.replica.store_answers(); }

// With a new mailbox, for which the other replicas begin again with snapshots.
void Watch::Subscribe() {
  ReplicaStore& store = resources_.store.replicas();
  if (subscription_.mailbox.number != 0) store.Unsubscribe(subscription_.mailbox);
  subscription_.mailbox.number = NewMailboxNumber();
  store.Subscribe(subscription_);
  has_all_mail_ = true;
}

void Watch::SendNews(absl::FunctionRef<void(const v1::WatchResponse&)> send) {
  std::vector<LeasedEvent> news = follower_.TakeNews(kMailPause);
  std::vector<Event> ends;
  const bool is_check_due = Clock::now() >= next_check_;
  if (CanHearOfPeers()) {
    const absl::Status status = StatusOf([&] {
      // A database that crashes forgets subscriptions and mail.
      if (!has_all_mail_ ||
          (is_check_due && resources_.replica.has_peers() && resources_.store.replicas().Subscribe(subscription_))) {
        Subscribe();
      }
      std::ranges::move(FetchMail(), std::back_inserter(news));
    });
    has_all_mail_ = has_all_mail_ && status.ok();
  }
  std::ranges::stable_sort(news, {}, &LeasedEvent::token);
  for (const LeasedEvent& leased : news) {
    if (const Event event = merger_.Merge(leased)) send(*event);
  }
  if (!is_check_due) return;
  next_check_ = Clock::now() + kCheckPause;
  if (CanHearOfPeers()) StatusOf([&] { ends = FindSilentEnds(); }).IgnoreError();
  for (const Event& event : ends) send(*event);
}

std::vector<LeasedEvent> Watch::FetchMail() {
  std::vector<LeasedEvent> events;
  // A replica that has left may have posted a last letter, which the checks pick up.
  const Clock::time_point now = Clock::now();
  if (now < (resources_.replica.has_peers() ? next_fetch_ : next_check_)) return events;
  next_fetch_ = now + kMailPause;
  for (const std::string& letter : resources_.store.replicas().TakeMail(subscription_.mailbox)) {
    std::ranges::move(ReadEvents(letter), std::back_inserter(events));
  }
  return events;
}

std::vector<Event> Watch::FindSilentEnds() {
  std::vector<Event> ends;
  for (const std::string& id : merger_.TakeSilent(kSuspectSilence)) {
    const Key track{subscription_.tenant, id};
    const auto record = resources_.fleet.FindLive(track) ? std::nullopt : resources_.store.tracks().Find(track);
    if (!record || !record->holder.empty()) continue;
    if (Event event = merger_.End(DescribeTrack(*record))) ends.push_back(std::move(event));
  }
  return ends;
}

}  // namespace fleetlio
