#include "proto/cpp/number_columns.h"

#define ZLIB_CONST
#include <fmt/core.h>
#include <libdeflate.h>
#include <zlib.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <memory>
#include <new>

namespace fleetlio::codec {
namespace {

constexpr size_t kMaxVarintBytes = 5;
// No zlib stream grows by more.
constexpr size_t kMaxInflation = 1032;
// The higher levels take several times as long to save a few bytes in a hundred.
constexpr int kCompressionLevel = 1;

uint8_t* WriteDifferences(std::span<const int32_t> column, uint8_t* out) {
  uint32_t previous = 0;
  for (const uint32_t number : column) {
    const uint32_t difference = number - previous;
    uint32_t zigzag = (difference << 1) ^ (0 - (difference >> 31));
    for (; zigzag >= 0x80; zigzag >>= 7) *out++ = zigzag | 0x80;
    *out++ = zigzag;
    previous = number;
  }
  return out;
}

uint32_t FromZigzag(uint32_t zigzag) { return (zigzag >> 1) ^ (0 - (zigzag & 1)); }

// Takes the column's bytes off the front of `bytes`. False if they run out, or a varint is too long.
bool ReadDifferences(std::span<const uint8_t>& bytes, std::span<int32_t> column) {
  constexpr uint64_t kGoesOn = 0x8080808080808080;
  const std::span<const uint8_t> data = bytes;
  size_t at = 0;
  uint32_t sum = 0;
  for (size_t row = 0; row < column.size();) {
    // Most differences take one byte, and eight of those need one test.
    uint64_t word = kGoesOn;
    if (at + sizeof word <= data.size() && row + sizeof word <= column.size())
      std::memcpy(&word, &data[at], sizeof word);
    if ((word & kGoesOn) == 0) {
#pragma GCC unroll 8
      for (size_t i = 0; i < sizeof word; ++i) column[row + i] = static_cast<int32_t>(sum += FromZigzag(data[at + i]));
      row += sizeof word;
      at += sizeof word;
      continue;
    }
    for (const size_t end = std::min(row + sizeof word, column.size()); row < end; ++row) {
      uint32_t zigzag = 0;
      for (int shift = 0;; shift += 7) {
        if (at == data.size() || (shift == 28 && data[at] > 0x0F)) return false;
        const uint8_t byte = data[at++];
        zigzag |= (byte & 0x7FU) << shift;
        if (byte < 0x80) break;
      }
      column[row] = static_cast<int32_t>(sum += FromZigzag(zigzag));
    }
  }
  bytes = data.subspan(at);
  return true;
}

}  // namespace

absl::StatusOr<NumberColumns> NumberColumns::Decompress(std::string_view data, size_t columns, size_t rows) {
  const auto mismatch = [&](std::string_view how) {
    return absl::InvalidArgumentError(
        fmt::format("The compressed points hold {} {} columns of {} numbers.", how, columns, rows));
  };
  if (data.empty() && rows == 0) return NumberColumns(columns, 0);
  size_t size = std::min(columns * rows * kMaxVarintBytes, data.size() * kMaxInflation) + 1;
  const auto inflated = std::make_unique_for_overwrite<uint8_t[]>(size);
  // It is quicker than zlib, which remains for compressing since it can end a block where a column does.
  const std::unique_ptr<libdeflate_decompressor, decltype(&libdeflate_free_decompressor)> inflater(
      libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
  if (inflater == nullptr) throw std::bad_alloc();
  size_t used = 0;
  const libdeflate_result result =
      libdeflate_zlib_decompress_ex(inflater.get(), data.data(), data.size(), inflated.get(), size, &used, &size);
  if (result == LIBDEFLATE_INSUFFICIENT_SPACE) return mismatch("more than");
  if (result != LIBDEFLATE_SUCCESS || used != data.size()) {
    return absl::InvalidArgumentError(
        fmt::format("The {} bytes of compressed points are damaged: they are not one whole zlib stream.", data.size()));
  }
  if (size < columns * rows) return mismatch("less than");
  NumberColumns numbers(columns, rows);
  std::span<const uint8_t> bytes(inflated.get(), size);
  for (size_t column = 0; column < columns; ++column) {
    if (!ReadDifferences(bytes, numbers[column])) return mismatch("something other than");
  }
  if (!bytes.empty()) return mismatch("more than");
  return numbers;
}

std::string NumberColumns::Compress() const {
  z_stream stream{};
  if (deflateInit(&stream, kCompressionLevel) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, deflateEnd);
  const auto varints = std::make_unique_for_overwrite<uint8_t[]>(rows_ * kMaxVarintBytes);
  std::string data;
  for (size_t column = 0; column < columns_; ++column) {
    stream.next_in = varints.get();
    stream.avail_in = WriteDifferences((*this)[column], varints.get()) - varints.get();
    data.resize(stream.total_out + deflateBound(&stream, stream.avail_in) + 8);
    stream.next_out = reinterpret_cast<Bytef*>(data.data()) + stream.total_out;
    stream.avail_out = data.size() - stream.total_out;
    // Each column ends a block, so that it gets a Huffman code of its own.
    deflate(&stream, column + 1 < columns_ ? Z_BLOCK : Z_FINISH);
  }
  data.resize(stream.total_out);
  return data;
}

int32_t NearestNumber(double value) {
  if (!std::isfinite(value)) return 0;
  return static_cast<int32_t>(std::clamp<double>(value + std::copysign(0.5, value), -kLargestNumber, kLargestNumber));
}

float IntensityStep(std::span<const float> values, int steps_in_mean) {
  double sum = 0;
  bool whole = true;
  for (const float value : values) {
    if (!std::isfinite(value)) continue;
    sum += std::abs(value);
    whole = whole && value == std::trunc(value);
  }
  if (sum == 0) return 0;
  const double step = std::ldexp(1.0, std::ilogb(sum / static_cast<double>(values.size()) / steps_in_mean));
  return static_cast<float>(std::clamp<double>(step, whole ? 1 : 1 / kLargestIntensityStep, kLargestIntensityStep));
}

}  // namespace fleetlio::codec
