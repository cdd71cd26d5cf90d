#include "server/service/tracks/replica.h"

#include <absl/cleanup/cleanup.h>
#include <fmt/core.h>

#include <algorithm>
#include <random>
#include <utility>
#include <vector>

#include "server/service/insight/log.h"
#include "server/service/insight/metrics.h"
#include "server/service/insight/wire_text.h"
#include "server/store/background.h"
#include "server/store/status_error.h"
#include "server/store/store.h"

namespace fleetlio {
namespace {

constexpr std::chrono::milliseconds kHeartbeatPause{500};
// It decides only when a dead server's tracks are listed as detached: a resume never waits for a lease to run out.
constexpr std::chrono::milliseconds kReplicaLifetime{5000};
constexpr double kLongestExpiryPauseS = 60;

std::chrono::milliseconds AsMilliseconds(double seconds) {
  return std::chrono::ceil<std::chrono::milliseconds>(DurationOf(seconds));
}

}  // namespace

std::string RandomId() {
  std::random_device random;
  return fmt::format("{:08x}{:08x}", random(), random());
}

Replica::Replica(Store& store, Background& background, const TrackPolicy& policy, Metrics& metrics,
                 std::function<void(bool)> on_readiness)
    : store_(store),
      background_(background),
      policy_(policy),
      metrics_(metrics),
      on_readiness_(std::move(on_readiness)) {
  Beat();
  heartbeat_.emplace(kHeartbeatPause, [this] { Beat(); });
}

Replica::~Replica() {
  heartbeat_.reset();
  if (store_answers_) StatusOf([this] { store_.replicas().Leave(id_); }).IgnoreError();
}

std::shared_ptr<HeldLease> Replica::Acquire(absl::FunctionRef<std::optional<Lease>()> take) {
  const auto count = [this](int change) {
    const std::scoped_lock lock(mutex_);
    acquisitions_ += change;
  };
  count(1);
  const absl::Cleanup done = [&] { count(-1); };
  std::optional<Lease> lease = take();
  if (!lease) return nullptr;
  auto held = std::make_shared<HeldLease>();
  held->lease = *std::move(lease);
  const std::scoped_lock lock(mutex_);
  std::erase_if(leases_, [](const auto& entry) { return entry.second.expired(); });
  for (const auto& [token, weak] : leases_) {
    const std::shared_ptr<HeldLease> other = weak.lock();
    if (other && other->lease.track == held->lease.track) (token < held->lease.token ? other : held)->doubted = true;
  }
  leases_[held->lease.token] = held;
  return held;
}

void Replica::NoteFailedWrite(const absl::Status& failure) {
  metrics_.Add(Counter::kStoreFailures);
  const std::scoped_lock lock(mutex_);
  // A heartbeat is small enough to succeed on a disk that has no room for a checkpoint.
  if (absl::IsResourceExhausted(failure)) lack_of_room_ = failure;
}

void Replica::Beat() {
  absl::Status problem = StatusOf([this] {
    has_peers_ = store_.replicas().Heartbeat(id_, kReplicaLifetime) > 0;
    CheckLeases();
  });
  store_answers_ = !absl::IsUnavailable(problem);
  if (problem.ok()) {
    ExpireIfDue();
  } else {
    metrics_.Add(Counter::kStoreFailures);
    // The other replicas could not show that they are alive either, and need time to.
    next_expiry_ = std::max(next_expiry_, Clock::now() + kReplicaLifetime);
  }
  {
    const std::scoped_lock lock(mutex_);
    problem.Update(std::exchange(lack_of_room_, {}));
  }
  ReportReadiness(problem);
}

void Replica::CheckLeases() {
  std::unique_lock lock(mutex_);
  const auto held_before = leases_;
  lock.unlock();
  std::vector<int64_t> tokens = store_.tracks().TokensOf(id_);
  std::ranges::sort(tokens);
  for (const auto& [token, weak] : held_before) {
    const std::shared_ptr<HeldLease> held = weak.lock();
    if (held && !std::ranges::binary_search(tokens, token)) held->doubted = true;
  }
  lock.lock();
  if (acquisitions_ > 0) return;  // A token that seems unused may be one of theirs.
  std::erase_if(tokens, [this](int64_t token) { return leases_.contains(token) && !leases_[token].expired(); });
  lock.unlock();
  for (const int64_t unused : tokens) store_.tracks().Release(id_, unused);
}

void Replica::ReportReadiness(const absl::Status& problem) {
  const bool was_ready = std::exchange(ready_, problem.ok());
  if (ready_ && !was_ready) Log(LogLevel::kInfo, "The store works again.");
  if (!ready_ && was_ready) {
    Log(LogLevel::kWarning, "Open tracks go on unacknowledged, since the store fails. " + WireText(problem));
  }
  metrics_.Set(Gauge::kStoreUp, ready_ ? 1 : 0);
  on_readiness_(ready_);
}

void Replica::ExpireIfDue() {
  if (Clock::now() < next_expiry_) return;
  const double idle_s = policy_.idle_timeout_s;
  const double retention_s = policy_.retention_s;
  const double shortest_s = retention_s > 0 ? std::min(idle_s, retention_s) : idle_s;
  next_expiry_ = Clock::now() + DurationOf(std::min(shortest_s / 4, kLongestExpiryPauseS));
  background_.Post([&tracks = store_.tracks(), idle_s, retention_s] {
    tracks.Expire(AsMilliseconds(idle_s), AsMilliseconds(retention_s));
  });
}

}  // namespace fleetlio
