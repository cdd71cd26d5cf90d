#pragma once

#include <absl/status/statusor.h>

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace fleetlio::codec {

// The difference of two numbers of at most this size fits a `sint32`.
inline constexpr int32_t kLargestNumber = (1 << 30) - 1;

// Columns of whole numbers, all of one length: the `data` of `PackedPoints` and of `CompactCloud`.
class NumberColumns {
 public:
  NumberColumns(size_t columns, size_t rows) : columns_(columns), rows_(rows), numbers_(columns * rows) {}

  // Fails with INVALID_ARGUMENT unless `data` holds exactly that many numbers, and never inflates more than they take.
  static absl::StatusOr<NumberColumns> Decompress(std::string_view data, size_t columns, size_t rows);
  std::string Compress() const;

  std::span<int32_t> operator[](size_t column) { return {numbers_.data() + (column * rows_), rows_}; }
  std::span<const int32_t> operator[](size_t column) const { return {numbers_.data() + (column * rows_), rows_}; }

 private:
  size_t columns_;
  size_t rows_;
  std::vector<int32_t> numbers_;
};

// The nearest number that a column can hold; 0 for a value that is not finite.
int32_t NearestNumber(double value);

inline constexpr float kLargestIntensityStep = 0x1p40F;

// Sensors' scales run from 1 to 65535, so the step follows the mean, which a few bright returns hardly move. It is a
// power of two, at most the mean over `steps_in_mean`, but no finer than whole numbers need. 0 if all values are 0.
float IntensityStep(std::span<const float> values, int steps_in_mean);

}  // namespace fleetlio::codec
