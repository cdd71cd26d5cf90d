#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace fleetlio::cli {

// Every n-th item of a stream of unknown length, with n doubling so that at most `capacity` are held.
template <typename T>
class EvenSample {
 public:
  // `capacity` is even.
  explicit EvenSample(size_t capacity) : capacity_(capacity) {}

  void Add(const T& item) {
    if (seen_++ % stride_ != 0) return;
    if (items_.size() == capacity_) {
      for (size_t i = 1; i < capacity_ / 2; ++i) items_[i] = items_[2 * i];
      items_.resize(capacity_ / 2);
      stride_ *= 2;
    }
    items_.push_back(item);
  }

  const std::vector<T>& items() const { return items_; }

 private:
  size_t capacity_;
  uint64_t stride_ = 1;
  uint64_t seen_ = 0;
  std::vector<T> items_;
};

// Interpolates between ranks, so the share 0.5 is the median. Not a number when there are no values.
inline double Quantile(std::vector<double> values, double share) {
  if (values.empty()) return std::nan("");
  std::ranges::sort(values);
  const double rank = share * static_cast<double>(values.size() - 1);
  return std::lerp(values[static_cast<size_t>(rank)], values[static_cast<size_t>(std::ceil(rank))],
                   rank - std::floor(rank));
}

}  // namespace fleetlio::cli
