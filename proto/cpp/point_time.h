#pragma once

#include <absl/status/statusor.h>

#include <cstdint>
#include <optional>

#include "proto/cpp/cloud_kernels.h"
#include "proto/cpp/cloud_report.h"
#include "proto/cpp/cloud_view.h"
#include "proto/cpp/column.h"

namespace fleetlio::codec {

// How to read one cloud's point times. Apart from the report, it holds only for `TimeKind::kPerPoint`.
struct PointTimePlan {
  PointTimeReport report;
  // A time is `column - reference` ticks, or for a split time that many nanoseconds and `seconds - reference_seconds`.
  Column column;
  long double reference = 0;
  std::optional<Column> seconds;
  long double reference_seconds = 0;
  double tick_s = 0;
  // The reference on the points' own clock.
  long double reference_ns = 0;
  // Times outside this, in ticks from the reference, are strays.
  TickRange allowed;
};

// Chooses the time field, and judges its unit and origin, from a sample of the points.
absl::StatusOr<PointTimePlan> PlanPointTime(const CloudView& cloud, int64_t stamp_ns, const TimeOverrides& overrides);

}  // namespace fleetlio::codec
