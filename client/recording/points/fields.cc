#include "client/recording/points/fields.h"

#include "client/recording/io/fail.h"
#include "client/recording/limits.h"
#include "client/recording/text/strings.h"
#include "proto/cpp/column.h"

namespace fleetlio::recording {

void AppendField(v1::RawCloud& raw, std::string_view name, v1::FieldType type, uint64_t count) {
  CheckLimit(raw.fields_size() + 1, kMaxCloudFields, "fields in a point");
  CheckLimit(name.size(), kMaxNameBytes, "bytes in a name");
  CheckLimit(count, kMaxPointBytes, "values in a field");
  if (count == 0) Fail("the field {} has no values", Quoted(name));
  v1::PointField& field = *raw.add_fields();
  field.set_name(Printable(name));
  field.set_offset(raw.point_step());
  field.set_type(type);
  field.set_count(count);
  raw.set_point_step(raw.point_step() + count * codec::SizeOf(type));
  CheckLimit(raw.point_step(), kMaxPointBytes, "bytes in a point");
}

v1::RawCloud XyziLayout() {
  v1::RawCloud raw;
  for (const char* name : {"x", "y", "z", "intensity"}) AppendField(raw, name, v1::FIELD_TYPE_FLOAT32);
  return raw;
}

void SetPoints(v1::RawCloud& raw, std::string data) {
  raw.set_height(1);
  raw.set_width(data.size() / raw.point_step());
  raw.set_row_step(data.size());
  raw.set_data(std::move(data));
}

}  // namespace fleetlio::recording
