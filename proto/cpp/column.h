#pragma once

#include <cstddef>
#include <cstdint>

#include "fleetlio/v1/sensors.pb.h"

namespace fleetlio::codec {

// Points that follow each other in memory.
struct PointRun {
  const char* first = nullptr;
  size_t step = 0;
  size_t count = 0;
};

// 0 for a type that is not known.
size_t SizeOf(v1::FieldType type);

// One value of every point. Its type is a known one, and it lies inside the point.
struct Column {
  uint32_t offset = 0;
  v1::FieldType type = v1::FIELD_TYPE_UNSPECIFIED;
  bool swap_bytes = false;

  // Exact for every type, 64-bit integers too.
  long double Read(const char* point) const;

  void Extract(const PointRun& run, float* values) const;
  // Saturates, and reads what is not a number as 0.
  void Extract(const PointRun& run, uint16_t* values) const;
  // Gives value - reference, which keeps the small differences of large values. `reference` is one of the values.
  void ExtractRelative(const PointRun& run, long double reference, float* values) const;
};

}  // namespace fleetlio::codec
