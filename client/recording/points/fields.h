#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "fleetlio/v1/sensors.pb.h"

namespace fleetlio::recording {

// Puts a field at the end of the point. Throws Error beyond the limits.
void AppendField(v1::RawCloud& raw, std::string_view name, v1::FieldType type, uint64_t count = 1);
// Four floats: x, y, z and intensity.
v1::RawCloud XyziLayout();
// Makes `data` the cloud's points, in one row.
void SetPoints(v1::RawCloud& raw, std::string data);

}  // namespace fleetlio::recording
