#include "server/tracker/timeline.h"

#include <fmt/core.h>

#include <algorithm>

namespace fleetlio {
namespace {

// Drivers that stamp on arrival leave holes of this length without losing anything.
constexpr Nanoseconds kJitterNs = 30'000'000;
constexpr double kTrustedPeriods = 2.5;
// The next stamp is proof enough of a step up to this. A longer one, or any step back, must last for a while.
constexpr Nanoseconds kNearNs = 1'000'000'000;
constexpr Nanoseconds kProofNs = 500'000'000;
constexpr Nanoseconds kLongestPeriodNs = 5'000'000'000;

}  // namespace

StampJudge::Verdict StampJudge::Add(Nanoseconds time_ns) {
  if (!IsPossibleStamp(time_ns)) {
    Report("wild_stamp", fmt::format("Dropped {} with the impossible stamp {} ns.", kind_.item, time_ns));
    return {.drop_this = true};
  }
  if (held_.empty() ? time_ns == last_ns_ : time_ns == held_.back()) {
    Report("repeated", fmt::format("Dropped {} that repeats the stamp {:.6f} s.", kind_.item, ToSeconds(time_ns)));
    return {.drop_this = true};
  }
  const bool follows_on = FollowsOn(time_ns);
  Verdict verdict;
  verdict.drop_held =
      !held_.empty() && (follows_on || time_ns < held_.back() || time_ns - held_.back() > kLongestPeriodNs);
  if (verdict.drop_held) DropHeld();
  held_.push_back(time_ns);
  const bool lasted = held_.size() > 2 && (time_ns - held_.front() >= kProofNs || held_.size() >= kind_.most_held);
  verdict.accept_held = follows_on || (held_.size() > 1 && HeldAreNear()) || lasted;
  if (verdict.accept_held) AcceptHeld();
  return verdict;
}

bool StampJudge::Finish() {
  if (held_.empty()) return false;
  const bool accepted = HeldAreNear();
  accepted ? AcceptHeld() : DropHeld();
  return accepted;
}

bool StampJudge::FollowsOn(Nanoseconds time_ns) const {
  return last_ns_ && time_ns > *last_ns_ &&
         time_ns - *last_ns_ <= std::max<Nanoseconds>(kTrustedPeriods * period_ns_, kJitterNs);
}

bool StampJudge::HeldAreNear() const {
  return !last_ns_ || (held_.front() > *last_ns_ && held_.front() - *last_ns_ <= kNearNs);
}

void StampJudge::AcceptHeld() {
  for (const Nanoseconds time_ns : held_) {
    if (last_ns_ && time_ns <= *last_ns_) {
      ++epoch_;
      Report("time_jump", fmt::format("The clock jumped back from {:.3f} s to {:.3f} s at {}.", ToSeconds(*last_ns_),
                                      ToSeconds(time_ns), kind_.item));
    } else if (last_ns_) {
      NoteStep(time_ns - *last_ns_);
    }
    last_ns_ = time_ns;
  }
  held_.clear();
}

void StampJudge::DropHeld() {
  const Nanoseconds step_ns = held_.front() - last_ns_.value_or(held_.front());
  if (last_ns_ && step_ns <= 0 && step_ns >= -kNearNs) {
    Report("late", fmt::format("Dropped {} that came after one {:.3g} s newer.", kind_.item, ToSeconds(-step_ns)),
           held_.size());
  } else {
    Report("wild_stamp",
           fmt::format("Dropped {} stamped {:.3f} s, which does not fit the stamps around it.", kind_.item,
                       ToSeconds(held_.front())),
           held_.size());
  }
  held_.clear();
}

void StampJudge::NoteStep(Nanoseconds step_ns) {
  if (steps_ > 0 && step_ns > std::max<Nanoseconds>(kind_.gap_periods * period_ns_, kJitterNs)) {
    Report("gap", fmt::format("Nothing came for {:.3g} s after {} at {:.3f} s; the usual step is {:.3g} s.",
                              ToSeconds(step_ns), kind_.item, ToSeconds(*last_ns_), ToSeconds(period_ns_)));
  }
  steps_ns_[steps_++ % steps_ns_.size()] = std::min(step_ns, kLongestPeriodNs);
  auto sorted = steps_ns_;
  std::ranges::sort(sorted);
  // The slots that are still empty sort first.
  period_ns_ = sorted[sorted.size() - 1 - (std::min(steps_, sorted.size()) / 2)];
  if (steps_ == steps_ns_.size() && period_ns_ < kind_.least_period_ns) {
    Report("stamp_unit", fmt::format("The stamps rise by only {} ns from {} to the next. They must be in nanoseconds, "
                                     "not in microseconds or milliseconds.",
                                     period_ns_, kind_.item));
  }
}

void StampJudge::Report(std::string_view what, std::string message, size_t count) {
  log_->Report(fmt::format("{}_{}", kind_.code_prefix, what), Severity::kWarning, std::move(message), count);
}

}  // namespace fleetlio
