#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "client/recording/error.h"
#include "fleetlio/v1/sensors.pb.h"

namespace fleetlio::recording {

// Calls `visit` with a zero of the C++ type that stores `type`.
template <typename Visitor>
auto WithFieldType(v1::FieldType type, Visitor&& visit) {
  switch (type) {
    case v1::FIELD_TYPE_INT8:
      return visit(int8_t{});
    case v1::FIELD_TYPE_UINT8:
      return visit(uint8_t{});
    case v1::FIELD_TYPE_INT16:
      return visit(int16_t{});
    case v1::FIELD_TYPE_UINT16:
      return visit(uint16_t{});
    case v1::FIELD_TYPE_INT32:
      return visit(int32_t{});
    case v1::FIELD_TYPE_UINT32:
      return visit(uint32_t{});
    case v1::FIELD_TYPE_INT64:
      return visit(int64_t{});
    case v1::FIELD_TYPE_UINT64:
      return visit(uint64_t{});
    case v1::FIELD_TYPE_FLOAT32:
      return visit(float{});
    case v1::FIELD_TYPE_FLOAT64:
      return visit(double{});
    default:
      throw Error("a field has no valid type");
  }
}

uint32_t SizeOf(v1::FieldType type);

// Puts a field at the end of the point. Throws Error beyond the limits.
void AppendField(v1::RawCloud& raw, std::string_view name, v1::FieldType type, uint64_t count = 1);
// Four floats: x, y, z and intensity.
v1::RawCloud XyziLayout();
// Makes `data` the cloud's points, in one row.
void SetPoints(v1::RawCloud& raw, std::string data);

}  // namespace fleetlio::recording
