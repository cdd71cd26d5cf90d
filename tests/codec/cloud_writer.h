#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "fleetlio/v1/sensors.pb.h"

namespace fleetlio::testing {

struct FieldSpec {
  std::string name;
  v1::FieldType type;
  uint32_t offset;
  std::function<long double(size_t point)> value;
};

struct CloudSpec {
  std::vector<FieldSpec> fields;
  uint32_t point_step = 0;
  uint32_t width = 0;
  uint32_t height = 1;
  uint32_t row_padding = 0;
  bool big_endian = false;
  int64_t stamp_ns = 0;
};

// Padding is filled with bytes that read as NaN.
v1::Cloud WriteCloud(const CloudSpec& spec);

}  // namespace fleetlio::testing
