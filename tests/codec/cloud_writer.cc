#include "tests/codec/cloud_writer.h"

#include <bit>
#include <cmath>

#include "proto/cpp/column.h"

namespace fleetlio::testing {
namespace {

uint64_t Bits(long double value, v1::FieldType type) {
  if (type == v1::FIELD_TYPE_FLOAT32) return std::bit_cast<uint32_t>(static_cast<float>(value));
  if (type == v1::FIELD_TYPE_FLOAT64) return std::bit_cast<uint64_t>(static_cast<double>(value));
  return std::llround(value);
}

}  // namespace

v1::Cloud WriteCloud(const CloudSpec& spec) {
  v1::Cloud cloud;
  cloud.set_time_ns(spec.stamp_ns);
  v1::RawCloud& raw = *cloud.mutable_raw();
  raw.set_width(spec.width);
  raw.set_height(spec.height);
  raw.set_point_step(spec.point_step);
  raw.set_row_step(spec.width * spec.point_step + spec.row_padding);
  raw.set_big_endian(spec.big_endian);
  std::string& data = raw.mutable_data()->assign(size_t{raw.row_step()} * spec.height, '\xFF');
  for (const FieldSpec& field : spec.fields) {
    v1::PointField& written = *raw.add_fields();
    written.set_name(field.name);
    written.set_type(field.type);
    written.set_offset(field.offset);
    const size_t size = codec::SizeOf(field.type);
    for (size_t point = 0; point < size_t{spec.width} * spec.height; ++point) {
      const size_t at = point / spec.width * raw.row_step() + point % spec.width * spec.point_step + field.offset;
      const uint64_t bits = Bits(field.value(point), field.type);
      for (size_t byte = 0; byte < size; ++byte) {
        data[at + (spec.big_endian ? size - 1 - byte : byte)] = static_cast<char>(bits >> (8 * byte));
      }
    }
  }
  return cloud;
}

}  // namespace fleetlio::testing
