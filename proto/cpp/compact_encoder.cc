#include "proto/cpp/compact_encoder.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "proto/cpp/compact_decoder.h"
#include "proto/cpp/limits.h"
#include "proto/cpp/number_columns.h"
#include "proto/cpp/thinning.h"

namespace fleetlio::codec {
namespace {

constexpr size_t kLeastBytes = 1000;
// What a point of a regular scan takes, so that one fills the budget. An irregular one needs a second attempt.
constexpr double kHopedBytesPerPoint = 1.7;
// Fewer points lie further apart, and each takes a little more.
constexpr double kRetryMargin = 0.95;
constexpr int kStepsInMeanIntensity = 4;

absl::Status CheckOptions(const CompactOptions& options) {
  if (options.max_bytes < kLeastBytes || options.max_bytes > kMaxParsedBytes / 2) {
    return absl::InvalidArgumentError(fmt::format("A compact cloud's max_bytes must be from {} to {}, and is {}.",
                                                  kLeastBytes, kMaxParsedBytes / 2, options.max_bytes));
  }
  return CheckCompactSteps(options.range_step_m, options.angle_step_rad, options.time_step_ns);
}

void WriteSource(const v1::RawCloud& raw, const CloudReport& report, v1::CloudSource& source) {
  for (const v1::PointField& field : raw.fields()) source.add_field_names(field.name());
  source.set_points(report.points);
  source.set_non_finite_points(report.non_finite_points);
  source.set_zero_points(report.zero_points);
  source.set_stray_time_points(report.stray_time_points);
  if (report.time.kind != TimeKind::kAbsent) source.set_time_note(Describe(report.time));
  source.set_starts_at_stamp(report.time.origin == TimeOrigin::kStartsAtStamp);
}

void WriteLayout(const CloudPoints& points, TimeKind times, int64_t stamp_ns, const CompactOptions& options,
                 v1::CompactCloud& cloud) {
  constexpr v1::CompactTimes kTimes[] = {v1::COMPACT_TIMES_UNSPECIFIED, v1::COMPACT_TIMES_UNUSABLE,
                                         v1::COMPACT_TIMES_CONSTANT, v1::COMPACT_TIMES_PER_POINT};
  cloud.set_range_step_m(options.range_step_m);
  cloud.set_angle_step_rad(options.angle_step_rad);
  cloud.set_times(kTimes[static_cast<int>(times)]);
  if (times == TimeKind::kPerPoint) {
    cloud.set_start_offset_ns(points.start_ns - stamp_ns);
    cloud.set_span_ns(points.end_ns - points.start_ns);
    cloud.set_time_step_ns(options.time_step_ns);
  }
  if (options.intensity) cloud.set_intensity_step(IntensityStep(points.intensity, kStepsInMeanIntensity));
  cloud.set_has_beams(!points.ring.empty());
}

// Fills in the points of a cloud whose layout is set.
void WritePoints(const CloudPoints& points, const std::vector<PickedPoint>& picked, v1::CompactCloud& cloud) {
  NumberColumns columns(CountColumns(cloud), picked.size());
  std::ranges::transform(picked, columns[0].begin(), [&](const PickedPoint& point) {
    return std::max(NearestNumber(point.range_m / cloud.range_step_m()), 1);
  });
  size_t next = 1;
  const auto add_column = [&](double step, auto value_of) {
    const auto quantise = [&, per_step = 1 / step](uint32_t i) { return NearestNumber(value_of(i) * per_step); };
    std::ranges::transform(picked, columns[next++].begin(), quantise, &PickedPoint::index);
  };
  add_column(cloud.angle_step_rad(), [&](uint32_t i) { return std::atan2(points.y[i], points.x[i]); });
  add_column(cloud.angle_step_rad(),
             [&](uint32_t i) { return std::atan2(points.z[i], std::hypot(points.x[i], points.y[i])); });
  if (cloud.times() == v1::COMPACT_TIMES_PER_POINT) {
    const auto span_ns = static_cast<double>(cloud.span_ns());
    add_column(cloud.time_step_ns(), [&](uint32_t i) { return std::min(1e9 * points.time_s[i], span_ns); });
  }
  if (cloud.intensity_step() > 0) add_column(cloud.intensity_step(), [&](uint32_t i) { return points.intensity[i]; });
  if (cloud.has_beams()) add_column(1, [&](uint32_t i) { return points.ring[i]; });
  cloud.set_count(picked.size());
  cloud.set_data(columns.Compress());
}

// Differs from sweep to sweep, so that a robot at rest still sees everything in time.
uint32_t PhaseOf(int64_t start_ns) {
  uint64_t bits = static_cast<uint64_t>(start_ns) * 0x9E3779B97F4A7C15;
  bits ^= bits >> 32;
  return (bits * 0x9E3779B97F4A7C15) >> 32;
}

}  // namespace

absl::StatusOr<v1::Cloud> CompactEncoder::Encode(const v1::Cloud& raw) {
  if (raw.has_compact()) return raw;
  if (absl::Status status = CheckOptions(options_); !status.ok()) return status;
  const absl::StatusOr<CloudReport> report = DecodeCloud(raw, options_.time, points_);
  if (!report.ok()) return report.status();

  v1::Cloud cloud;
  cloud.set_lidar(raw.lidar());
  cloud.set_time_ns(raw.time_ns());
  cloud.set_frame_id(raw.frame_id());
  v1::CompactCloud& compact = *cloud.mutable_compact();
  WriteSource(raw.raw(), *report, *compact.mutable_source());
  const TimeKind times = report->time.kind;
  WriteLayout(points_, times, raw.time_ns(), options_, compact);

  const Thinning thinning(points_, /*keep_order=*/times == TimeKind::kAbsent || times == TimeKind::kUnusable);
  const auto max_bytes = static_cast<double>(options_.max_bytes);
  for (size_t budget = std::min<size_t>(max_bytes / kHopedBytesPerPoint, kMaxCompactPoints);;) {
    WritePoints(points_, thinning.Pick(budget, PhaseOf(points_.start_ns), options_.average_ranges), compact);
    if (compact.data().size() <= options_.max_bytes) return cloud;
    budget = kRetryMargin * compact.count() * max_bytes / static_cast<double>(compact.data().size());
  }
}

}  // namespace fleetlio::codec
