#include "proto/cpp/column.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <limits>
#include <type_traits>

namespace fleetlio::codec {
namespace {

// Calls `visitor` with a zero of the C++ type.
template <typename Visitor>
void VisitType(v1::FieldType type, Visitor visitor) {
  // clang-format off
  switch (type) {
    case v1::FIELD_TYPE_INT8: return visitor(int8_t{});
    case v1::FIELD_TYPE_UINT8: return visitor(uint8_t{});
    case v1::FIELD_TYPE_INT16: return visitor(int16_t{});
    case v1::FIELD_TYPE_UINT16: return visitor(uint16_t{});
    case v1::FIELD_TYPE_INT32: return visitor(int32_t{});
    case v1::FIELD_TYPE_UINT32: return visitor(uint32_t{});
    case v1::FIELD_TYPE_INT64: return visitor(int64_t{});
    case v1::FIELD_TYPE_UINT64: return visitor(uint64_t{});
    case v1::FIELD_TYPE_FLOAT32: return visitor(float{});
    case v1::FIELD_TYPE_FLOAT64: return visitor(double{});
    default: return;
  }
  // clang-format on
}

template <typename T>
T Load(const char* bytes, bool swap_bytes) {
  std::array<char, sizeof(T)> copy;
  std::memcpy(copy.data(), bytes, sizeof(T));
  if (swap_bytes) std::ranges::reverse(copy);
  return std::bit_cast<T>(copy);
}

template <typename T, typename Out, typename Convert>
void Transform(const Column& column, PointRun run, Out* values, Convert convert) {
  const char* bytes = run.first + column.offset;
  if (column.swap_bytes) {
    for (size_t i = 0; i < run.count; ++i) values[i] = convert(Load<T>(bytes + i * run.step, true));
    return;
  }
  // In fours, which the compiler converts as one vector.
  size_t i = 0;
  for (; i + 4 <= run.count; i += 4, bytes += 4 * run.step) {
    const T four[] = {Load<T>(bytes, false), Load<T>(bytes + run.step, false), Load<T>(bytes + 2 * run.step, false),
                      Load<T>(bytes + 3 * run.step, false)};
#pragma GCC unroll 4
    for (size_t lane = 0; lane < 4; ++lane) values[i + lane] = convert(four[lane]);
  }
  for (; i < run.count; ++i, bytes += run.step) values[i] = convert(Load<T>(bytes, false));
}

}  // namespace

size_t SizeOf(v1::FieldType type) {
  size_t size = 0;
  VisitType(type, [&]<typename T>(T) { size = sizeof(T); });
  return size;
}

long double Column::Read(const char* point) const {
  long double value = 0;
  VisitType(type, [&]<typename T>(T) { value = Load<T>(point + offset, swap_bytes); });
  return value;
}

void Column::Extract(const PointRun& run, float* values) const {
  VisitType(type, [&]<typename T>(T) { Transform<T>(*this, run, values, [](T v) { return static_cast<float>(v); }); });
}

void Column::Extract(const PointRun& run, uint16_t* values) const {
  VisitType(type, [&]<typename T>(T) {
    Transform<T>(*this, run, values, [](T value) -> uint16_t {
      if constexpr (std::is_unsigned_v<T> && sizeof(T) <= sizeof(uint16_t)) {
        return value;
      } else {
        constexpr uint16_t kLargest = std::numeric_limits<uint16_t>::max();
        return value > 0 ? static_cast<uint16_t>(std::min<double>(value, kLargest)) : 0;
      }
    });
  });
}

void Column::ExtractRelative(const PointRun& run, long double reference, float* values) const {
  VisitType(type, [&]<typename T>(T) {
    Transform<T>(*this, run, values, [origin = static_cast<T>(reference)](T value) {
      if constexpr (std::is_floating_point_v<T> || sizeof(T) < sizeof(int32_t)) {
        return static_cast<float>(value - origin);
      } else {
        using Unsigned = std::make_unsigned_t<T>;
        const Unsigned difference = static_cast<Unsigned>(value) - static_cast<Unsigned>(origin);
        return static_cast<float>(static_cast<std::make_signed_t<T>>(difference));
      }
    });
  });
}

}  // namespace fleetlio::codec
