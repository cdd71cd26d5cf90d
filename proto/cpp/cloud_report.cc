#include "proto/cpp/cloud_report.h"

#include <fmt/core.h>

namespace fleetlio::codec {
namespace {

const char* Name(TimeUnit unit) {
  constexpr const char* kNames[] = {"an unknown unit", "seconds", "milliseconds", "microseconds", "nanoseconds"};
  return kNames[static_cast<int>(unit)];
}

const char* Name(TimeOrigin origin) {
  constexpr const char* kNames[] = {"from an unknown origin", "from the cloud's stamp", "on the stamp's clock",
                                    "on another clock than the stamp, which is taken as the sweep's start",
                                    "on another clock than the stamp, which is taken as the sweep's end"};
  return kNames[static_cast<int>(origin)];
}

}  // namespace

std::string Describe(const PointTimeReport& time) {
  if (!time.encoder_note.empty()) return time.encoder_note;
  if (time.kind == TimeKind::kAbsent) return "The points have no time field.";
  if (time.kind == TimeKind::kUnusable) {
    return fmt::format("The field '{}' holds values from {} to {}, which do not resolve the times of one sweep.",
                       time.field, time.least, time.greatest);
  }
  if (time.kind == TimeKind::kInstantaneous) {
    return fmt::format("The field '{}' is constant, so the cloud is taken as one instant and is not deskewed.",
                       time.field);
  }
  if (!time.nanoseconds_field.empty()) {
    return fmt::format("Point times come from the fields '{}' and '{}', {}.", time.field, time.nanoseconds_field,
                       Name(time.origin));
  }
  return fmt::format("Point times come from the field '{}', in {} {}.", time.field, Name(time.unit), Name(time.origin));
}

}  // namespace fleetlio::codec
