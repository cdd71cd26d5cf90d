#pragma once

#include <cstdint>
#include <map>

namespace fleetlio::cli {

// The rhythm of one topic's stamps, in constant memory.
class Stamps {
 public:
  struct Rhythm {
    double rate_hz;  // Leaving out the gaps. Not a number without two distinct stamps.
    uint64_t gaps = 0;
  };

  void Add(int64_t time_ns);

  uint64_t count() const { return count_; }
  int64_t earliest_ns() const { return earliest_ns_; }
  int64_t latest_ns() const { return latest_ns_; }
  uint64_t repeats() const { return repeats_; }
  uint64_t steps_back() const { return steps_back_; }
  double longest_interval_s() const { return longest_interval_s_; }
  Rhythm rhythm() const;

 private:
  struct Intervals {
    uint64_t count = 0;
    double total_s = 0;
  };

  uint64_t count_ = 0;
  int64_t earliest_ns_ = INT64_MAX;
  int64_t latest_ns_ = INT64_MIN;
  int64_t previous_ns_ = 0;
  uint64_t repeats_ = 0;
  uint64_t steps_back_ = 0;
  double longest_interval_s_ = 0;
  std::map<int, Intervals> histogram_;  // By the logarithm of their length.
};

}  // namespace fleetlio::cli
