#include "proto/cpp/cloud_decoder.h"

#include <fmt/core.h>

#include <cmath>
#include <optional>

#include "proto/cpp/cloud_kernels.h"
#include "proto/cpp/cloud_view.h"
#include "proto/cpp/compact_decoder.h"
#include "proto/cpp/point_time.h"

namespace fleetlio::codec {
namespace {

// Leaves room to add to a time, and to subtract one from another, in 64 bits. It falls in the year 2112.
constexpr long double kLatestTimeNs = 4.5e18L;

bool IsNativeFloatAt(const Column& column, uint32_t offset) {
  return column.type == v1::FIELD_TYPE_FLOAT32 && !column.swap_bytes && column.offset == offset;
}

// The columns that a cloud has.
struct Columns {
  std::array<Column, 3> position;
  std::optional<Column> intensity;
  std::optional<Column> ring;
  const PointTimePlan* time = nullptr;
};

void ExtractPositionAndIntensity(const Columns& columns, const PointRun& run, const PointBlock& block) {
  const auto& [x, y, z] = columns.position;
  if (IsNativeFloatAt(x, x.offset) && IsNativeFloatAt(y, x.offset + 4) && IsNativeFloatAt(z, x.offset + 8) &&
      x.offset + 16 <= run.step) {
    ExtractFourFloats(run, x.offset, block);
    if (columns.intensity && IsNativeFloatAt(*columns.intensity, x.offset + 12)) return;
  } else {
    x.Extract(run, block.x);
    y.Extract(run, block.y);
    z.Extract(run, block.z);
  }
  if (columns.intensity) {
    columns.intensity->Extract(run, block.intensity);
  } else {
    std::fill_n(block.intensity, run.count, 0.0F);
  }
}

void ExtractTicks(const PointTimePlan& time, const PointRun& run, const PointBlock& block) {
  time.column.ExtractRelative(run, time.reference, block.ticks);
  if (!time.seconds) return;
  float seconds[kBlockSize];
  time.seconds->ExtractRelative(run, time.reference_seconds, seconds);
  for (size_t i = 0; i < run.count; ++i) block.ticks[i] += 1e9F * seconds[i];
}

void Resize(const Columns& columns, size_t size, CloudPoints& points) {
  for (std::vector<float>* values : {&points.x, &points.y, &points.z, &points.intensity}) values->resize(size);
  points.time_s.resize(columns.time != nullptr ? size : 0);
  points.ring.resize(columns.ring ? size : 0);
}

// The one pass over the cloud's bytes. It leaves ticks in `time_s`, and the vectors longer than what was kept.
ValidCounts ReadPoints(const CloudView& cloud, const Columns& columns, CloudPoints& points) {
  Resize(columns, cloud.size() + kBlockSize, points);
  ValidCounts counts;
  CloudView::PointBuffer buffer;
  for (size_t index = 0; index < cloud.size();) {
    const auto next = [&](auto& values) { return values.empty() ? nullptr : &values[counts.kept]; };
    const PointBlock block{next(points.x),         next(points.y),      next(points.z),
                           next(points.intensity), next(points.time_s), next(points.ring)};
    const PointRun run = cloud.RunAt(index, kBlockSize, buffer);
    ExtractPositionAndIntensity(columns, run, block);
    if (columns.ring) columns.ring->Extract(run, block.ring);
    if (columns.time != nullptr) ExtractTicks(*columns.time, run, block);
    KeepValidPoints(block, run.count, columns.time != nullptr ? columns.time->allowed : TickRange{}, counts);
    index += run.count;
  }
  return counts;
}

absl::Status CheckTime(long double time_ns) {
  if (std::abs(time_ns) <= kLatestTimeNs) return absl::OkStatus();
  return absl::InvalidArgumentError(fmt::format("The cloud's time, {:g} ns, is out of range: the limit is {:g} ns.",
                                                static_cast<double>(time_ns), static_cast<double>(kLatestTimeNs)));
}

// Turns the ticks of the first `count` points into seconds, and puts the sweep on the stamp's clock.
absl::Status PlaceInTime(const PointTimePlan& time, int64_t stamp_ns, size_t count, CloudPoints& points) {
  const auto tick_s = static_cast<float>(time.tick_s);
  const TickRange ticks = ConvertToSeconds(points.time_s.data(), count, tick_s);
  const int64_t span_ns = std::llround(1e9 * ((ticks.latest - ticks.earliest) * tick_s));
  long double start_ns = time.reference_ns + ticks.earliest * time.tick_s * 1e9;
  if (time.report.origin == TimeOrigin::kStamp) start_ns += stamp_ns;
  if (time.report.origin == TimeOrigin::kStartsAtStamp) start_ns = stamp_ns;
  if (time.report.origin == TimeOrigin::kEndsAtStamp) start_ns = stamp_ns - span_ns;
  if (absl::Status status = CheckTime(start_ns); !status.ok()) return status;
  points.start_ns = std::llround(start_ns);
  points.end_ns = points.start_ns + span_ns;
  return absl::OkStatus();
}

std::optional<Column> Choose(const CloudView& cloud, std::initializer_list<std::string_view> names,
                             std::string& chosen_name) {
  const v1::PointField* field = cloud.Find(names);
  if (field == nullptr) return std::nullopt;
  chosen_name = field->name();
  return cloud.ColumnOf(*field);
}

}  // namespace

absl::StatusOr<CloudReport> DecodeCloud(const v1::Cloud& cloud, const TimeOverrides& overrides, CloudPoints& points) {
  ScatteredBytes data;
  data.Append(cloud.raw().data());
  return DecodeCloud(cloud, data, overrides, points);
}

absl::StatusOr<CloudReport> DecodeCloud(const v1::Cloud& cloud, const ScatteredBytes& data,
                                        const TimeOverrides& overrides, CloudPoints& points) {
  if (absl::Status status = CheckTime(cloud.time_ns()); !status.ok()) return status;
  if (cloud.has_compact()) {
    const long double start_ns = static_cast<long double>(cloud.time_ns()) + cloud.compact().start_offset_ns();
    if (absl::Status status = CheckTime(start_ns); !status.ok()) return status;
    return DecodeCompact(cloud.compact(), cloud.time_ns(), points);
  }
  if (!cloud.has_raw()) return absl::InvalidArgumentError("The cloud has no encoding that this version knows.");
  const absl::StatusOr<CloudView> view = CloudView::Check(cloud.raw(), data);
  if (!view.ok()) return view.status();
  points.start_ns = points.end_ns = cloud.time_ns();
  if (view->size() == 0) {
    Resize({}, 0, points);
    return CloudReport{};
  }
  const absl::StatusOr<PointTimePlan> time = PlanPointTime(*view, cloud.time_ns(), overrides);
  if (!time.ok()) return time.status();

  CloudReport report{.points = view->size(), .time = time->report};
  const Columns columns{
      .position = view->position(),
      .intensity = Choose(*view, {"intensity", "reflectivity", "reflectance", "remission", "signal", "i"},
                          report.intensity_field),
      .ring = Choose(*view, {"ring", "line", "channel", "laser_id"}, report.ring_field),
      .time = time->report.kind == TimeKind::kPerPoint ? &*time : nullptr};
  const ValidCounts counts = ReadPoints(*view, columns, points);
  if (columns.time != nullptr && counts.kept > 0) {
    if (absl::Status status = PlaceInTime(*time, cloud.time_ns(), counts.kept, points); !status.ok()) return status;
  }
  Resize(columns, counts.kept, points);
  report.non_finite_points = view->size() - counts.finite;
  report.zero_points = counts.finite - counts.nonzero;
  report.stray_time_points = counts.nonzero - counts.kept;
  return report;
}

}  // namespace fleetlio::codec
