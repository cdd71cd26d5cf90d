#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "server/base/diagnostics.h"
#include "server/geometry/time.h"

namespace fleetlio {

// How one kind of stream is named, and what is normal for it.
struct StreamKind {
  std::string_view code_prefix;
  std::string_view item;
  double gap_periods;  // a longer step means that something is missing
  size_t most_held;
  Nanoseconds least_period_ns = 0;  // a shorter usual step means stamps in another unit
};

// Judges the stamps of one stream. One that does not follow on is held until later ones show whether the clock really
// moved, so a single wild stamp costs nothing but its own item.
class StampJudge {
 public:
  struct Verdict {
    bool drop_held = false;    // those held before this item
    bool drop_this = false;    // otherwise it joins the held ones
    bool accept_held = false;  // after that
  };

  StampJudge(const StreamKind& kind, DiagnosticLog& log) : kind_(kind), log_(&log) {}

  Verdict Add(Nanoseconds time_ns);
  // Whether those still held at the stream's end are accepted.
  bool Finish();

  // Rises each time the clock jumps back.
  uint32_t epoch() const { return epoch_; }
  // The usual step; 0 until there has been one.
  Nanoseconds period_ns() const { return period_ns_; }

  void Serialize(Archive& archive) { archive(last_ns_, held_, epoch_, steps_ns_, steps_, period_ns_); }

 private:
  bool FollowsOn(Nanoseconds time_ns) const;
  bool HeldAreNear() const;
  void AcceptHeld();
  void DropHeld();
  void NoteStep(Nanoseconds step_ns);
  void Report(std::string_view what, std::string message, size_t count = 1);

  StreamKind kind_;
  DiagnosticLog* log_;
  std::optional<Nanoseconds> last_ns_;
  std::vector<Nanoseconds> held_;
  uint32_t epoch_ = 0;
  std::array<Nanoseconds, 5> steps_ns_{};
  size_t steps_ = 0;
  Nanoseconds period_ns_ = 0;
};

// Whether sums and differences of such stamps fit their type. It allows the years up to 2100.
constexpr bool IsPossibleStamp(Nanoseconds time_ns) {
  return time_ns > -1'000'000'000'000'000 && time_ns < 4'200'000'000'000'000'000;
}

// Passes on a stream's items in strictly rising time within each epoch.
template <class Item>
class Timeline {
 public:
  Timeline(const StreamKind& kind, DiagnosticLog& log) : judge_(kind, log) {}

  // `accept` is called with each item that has become certain.
  template <class Accept>
  void Add(Nanoseconds time_ns, Item item, const Accept& accept) {
    const StampJudge::Verdict verdict = judge_.Add(time_ns);
    if (verdict.drop_held) held_.clear();
    if (!verdict.drop_this) held_.push_back(std::move(item));
    if (verdict.accept_held) Release(accept);
  }

  template <class Accept>
  void Finish(const Accept& accept) {
    if (judge_.Finish()) Release(accept);
  }

  uint32_t epoch() const { return judge_.epoch(); }
  Nanoseconds period_ns() const { return judge_.period_ns(); }

  void Serialize(Archive& archive) { archive(judge_, held_); }

 private:
  template <class Accept>
  void Release(const Accept& accept) {
    for (Item& item : held_) accept(item);
    held_.clear();
  }

  StampJudge judge_;
  std::vector<Item> held_;
};

}  // namespace fleetlio
