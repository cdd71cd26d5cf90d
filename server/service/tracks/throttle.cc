#include "server/service/tracks/throttle.h"

#include <algorithm>

namespace fleetlio {
namespace {

// A sender may waste this much at once, and from then on one part in `kRestPerWork` of a thread's time.
constexpr std::chrono::milliseconds kWasteAllowed{500};
constexpr int kRestPerWork = 100;
constexpr std::chrono::seconds kLongestRest{5};

// A new call is advanced one sweep's credit, which takes it to its first match.
constexpr std::chrono::milliseconds kCreditPerSweep{50};
constexpr std::chrono::seconds kMostCredit{10};
// Sweeps that get poses but do not match may be an honest robot's that is lost, so they cost less.
constexpr int kLostDiscount = 4;

// What the track's meter does not see: opening a call, and gRPC's reading.
constexpr std::chrono::milliseconds kCallCost{5};
constexpr std::chrono::microseconds kRequestCost{20};
constexpr std::chrono::nanoseconds kByteCost{1};

// A live robot that is lost must keep up, or it would find its way again in the past.
constexpr std::chrono::microseconds kShortestLivePeriod{40'000};
// Without a match for this long, there is no track to shield.
constexpr std::chrono::seconds kQuietServer{2};

}  // namespace

void WasteLedger::Charge(const Key& sender, Clock::duration work, Clock::time_point now) {
  const std::scoped_lock lock(mutex_);
  if (!paid_off_at_.contains(sender))
    std::erase_if(paid_off_at_, [&](const auto& entry) { return entry.second < now; });
  Clock::time_point& paid_off_at = paid_off_at_[sender];
  paid_off_at =
      std::min(std::max(paid_off_at, now) + kRestPerWork * work, now + kRestPerWork * kWasteAllowed + kLongestRest);
}

bool WasteLedger::IsOverdrawn(const Key& sender, Clock::time_point now) {
  const std::scoped_lock lock(mutex_);
  const auto found = paid_off_at_.find(sender);
  return found != paid_off_at_.end() && found->second > now + kRestPerWork * kWasteAllowed;
}

Throttle::Throttle(WasteLedger& ledger, Key sender, Clock::time_point now)
    : ledger_(ledger), sender_(std::move(sender)), began_at_(now), credit_(kCreditPerSweep) {}

void Throttle::Note(const Work& work, Clock::time_point now) {
  if (work.matched_sweeps > 0) {
    credit_ = std::min<Clock::duration>(credit_ + work.matched_sweeps * kCreditPerSweep, kMostCredit);
    last_match_at_ = ledger_.last_match_at = now;
    return;
  }
  credit_ -= CostOf(work);
  if (credit_ < Clock::duration::zero()) ledger_.Charge(sender_, -std::exchange(credit_, {}), now);
}

void Throttle::Close(Clock::time_point now) {
  if (!last_match_at_) ledger_.Charge(sender_, kCallCost + kCreditPerSweep - credit_, now);
}

bool Throttle::Rests(Clock::time_point now) const {
  // The advance is held back from a sender in debt, but not for ever: another of its calls may keep it so.
  if (credit_ > Clock::duration::zero() && (last_match_at_ || now >= began_at_ + kLongestRest)) return false;
  const Clock::time_point match_at = ledger_.last_match_at;
  const bool others_track = match_at != last_match_at_ && now < match_at + kQuietServer;
  return others_track && ledger_.IsOverdrawn(sender_, now);
}

Clock::duration Throttle::CostOf(const Work& work) const {
  if (live_lidars_ == 0)
    return (work.cpu + kRequestCost + work.bytes * kByteCost) / (work.gave_poses ? kLostDiscount : 1);
  return work.is_cloud ? kShortestLivePeriod / (kRestPerWork * live_lidars_) : Clock::duration::zero();
}

}  // namespace fleetlio
