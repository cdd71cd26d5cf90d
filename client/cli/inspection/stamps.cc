#include "client/cli/inspection/stamps.h"

#include <algorithm>
#include <cmath>

#include "client/cli/support/text.h"

namespace fleetlio::cli {
namespace {

constexpr double kBinsPerOctave = 16;
constexpr double kGapInPeriods = 1.75;
constexpr double kShortestGapS = 0.05;  // Fast sensors that a host stamps come in bursts.

}  // namespace

void Stamps::Add(int64_t time_ns) {
  const double interval_s = SecondsBetween(previous_ns_, time_ns);
  previous_ns_ = time_ns;
  earliest_ns_ = std::min(earliest_ns_, time_ns);
  latest_ns_ = std::max(latest_ns_, time_ns);
  if (count_++ == 0) return;
  if (interval_s <= 0) {
    ++(interval_s < 0 ? steps_back_ : repeats_);
    return;
  }
  Intervals& bin = histogram_[static_cast<int>(std::floor(kBinsPerOctave * std::log2(interval_s)))];
  ++bin.count;
  bin.total_s += interval_s;
  longest_interval_s_ = std::max(longest_interval_s_, interval_s);
}

Stamps::Rhythm Stamps::rhythm() const {
  const uint64_t intervals = count_ - 1 - repeats_ - steps_back_;
  double median_s = 0;
  Intervals regular;
  Rhythm rhythm{};
  for (const auto& [index, bin] : histogram_) {
    const double length_s = bin.total_s / static_cast<double>(bin.count);
    if (2 * regular.count < intervals) median_s = length_s;
    if (length_s > std::max(kGapInPeriods * median_s, kShortestGapS)) {
      rhythm.gaps += bin.count;
    } else {
      regular.count += bin.count;
      regular.total_s += bin.total_s;
    }
  }
  rhythm.rate_hz = static_cast<double>(regular.count) / regular.total_s;
  return rhythm;
}

}  // namespace fleetlio::cli
