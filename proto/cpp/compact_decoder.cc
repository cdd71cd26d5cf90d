#include "proto/cpp/compact_decoder.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "proto/cpp/limits.h"
#include "proto/cpp/number_columns.h"

namespace fleetlio::codec {
namespace {

constexpr uint64_t kLongestSpanNs = 10'000'000'000;
constexpr size_t kLongestNoteBytes = 1024;

bool HasTimes(const v1::CompactCloud& cloud) { return cloud.times() == v1::COMPACT_TIMES_PER_POINT; }

absl::Status CheckWithin(std::string_view what, double value, double least, double greatest) {
  if (value >= least && value <= greatest) return absl::OkStatus();
  return absl::InvalidArgumentError(
      fmt::format("A compact cloud's {} must be from {} to {}, and is {}.", what, least, greatest, value));
}

absl::Status CheckHeader(const v1::CompactCloud& cloud) {
  if (cloud.count() > kMaxCompactPoints) {
    return absl::ResourceExhaustedError(
        fmt::format("The compact cloud has {} points; the limit is {}.", cloud.count(), kMaxCompactPoints));
  }
  absl::Status status =
      CheckCompactSteps(cloud.range_step_m(), cloud.angle_step_rad(), HasTimes(cloud) ? cloud.time_step_ns() : 1);
  status.Update(CheckWithin("kind of times", cloud.times(), v1::CompactTimes_MIN, v1::CompactTimes_MAX));
  status.Update(CheckWithin("span_ns", static_cast<double>(cloud.span_ns()), 0, kLongestSpanNs));
  status.Update(CheckWithin("intensity_step", cloud.intensity_step(), 0, kLargestIntensityStep));
  status.Update(CheckWithin("number of field names", cloud.source().field_names_size(), 0, kMaxCloudFields));
  status.Update(CheckWithin("time_note's length", cloud.source().time_note().size(), 0, kLongestNoteBytes));
  return status;
}

absl::Status CheckColumn(std::string_view what, std::span<const int32_t> column, double least, double greatest) {
  int32_t lowest = INT32_MAX;
  int32_t highest = INT32_MIN;
  for (const int32_t number : column) {
    lowest = std::min(lowest, number);
    highest = std::max(highest, number);
  }
  return column.empty() ? absl::OkStatus() : CheckWithin(what, lowest < least ? lowest : highest, least, greatest);
}

void ReadPositions(const v1::CompactCloud& cloud, const NumberColumns& columns, CloudPoints& points) {
  for (std::vector<float>* axis : {&points.x, &points.y, &points.z}) axis->resize(cloud.count());
  const auto range_step_m = static_cast<float>(cloud.range_step_m());
  const double angle_step_rad = cloud.angle_step_rad();
  const std::span<const int32_t> ranges = columns[0];
  const std::span<const int32_t> azimuths = columns[1];
  const std::span<const int32_t> elevations = columns[2];
  float level = 0;
  float rise = 0;
  for (size_t i = 0; i < ranges.size(); ++i) {
    // Along a beam the elevation hardly ever changes.
    if (i == 0 || elevations[i] != elevations[i - 1]) {
      const auto elevation = static_cast<float>(angle_step_rad * elevations[i]);
      level = std::cos(elevation);
      rise = std::sin(elevation);
    }
    const float range_m = range_step_m * static_cast<float>(ranges[i]);
    const auto azimuth = static_cast<float>(angle_step_rad * azimuths[i]);
    points.x[i] = range_m * level * std::cos(azimuth);
    points.y[i] = range_m * level * std::sin(azimuth);
    points.z[i] = range_m * rise;
  }
}

absl::Status ReadTimes(const v1::CompactCloud& cloud, std::span<const int32_t> column, CloudPoints& points) {
  points.start_ns += cloud.start_offset_ns();
  points.end_ns = points.start_ns + static_cast<int64_t>(cloud.span_ns());
  const auto span_ns = static_cast<double>(cloud.span_ns());
  const double step_ns = cloud.time_step_ns();
  points.time_s.resize(column.size());
  // Rounding may have taken the last time just beyond the span.
  std::ranges::transform(column, points.time_s.begin(),
                         [&](int32_t steps) { return static_cast<float>(1e-9 * std::min(step_ns * steps, span_ns)); });
  return CheckColumn("time of a point, in steps,", column, 0, std::ceil(span_ns / step_ns));
}

CloudReport Report(const v1::CompactCloud& cloud) {
  constexpr TimeKind kKinds[] = {TimeKind::kAbsent, TimeKind::kPerPoint, TimeKind::kInstantaneous, TimeKind::kUnusable};
  const v1::CloudSource& source = cloud.source();
  return {.points = std::max(source.points(), cloud.count()),
          .non_finite_points = source.non_finite_points(),
          .zero_points = source.zero_points(),
          .stray_time_points = source.stray_time_points(),
          .time = {.kind = kKinds[cloud.times()],
                   .origin = source.starts_at_stamp() ? TimeOrigin::kStartsAtStamp : TimeOrigin::kStamp,
                   .encoder_note = source.time_note().empty() ? "The client's encoder judged the points' times."
                                                              : source.time_note()}};
}

}  // namespace

absl::Status CheckCompactSteps(double range_step_m, double angle_step_rad, uint32_t time_step_ns) {
  absl::Status status = CheckWithin("range_step_m", range_step_m, 1e-4, 1);
  status.Update(CheckWithin("angle_step_rad", angle_step_rad, 1e-8, 0.1));
  status.Update(CheckWithin("time_step_ns", time_step_ns, 1, 1e8));
  return status;
}

size_t CountColumns(const v1::CompactCloud& cloud) {
  return 3 + (HasTimes(cloud) ? 1 : 0) + (cloud.intensity_step() > 0 ? 1 : 0) + (cloud.has_beams() ? 1 : 0);
}

absl::StatusOr<CloudReport> DecodeCompact(const v1::CompactCloud& cloud, int64_t stamp_ns, CloudPoints& points) {
  if (absl::Status status = CheckHeader(cloud); !status.ok()) return status;
  const auto columns = NumberColumns::Decompress(cloud.data(), CountColumns(cloud), cloud.count());
  if (!columns.ok()) return columns.status();

  absl::Status status = CheckColumn("range of a point, in steps,", (*columns)[0], 1, INT32_MAX);
  ReadPositions(cloud, *columns, points);
  size_t next = 3;
  points.start_ns = points.end_ns = stamp_ns;
  points.time_s.clear();
  if (HasTimes(cloud)) status.Update(ReadTimes(cloud, (*columns)[next++], points));
  points.intensity.assign(cloud.count(), 0);
  if (cloud.intensity_step() > 0) {
    std::ranges::transform((*columns)[next++], points.intensity.begin(),
                           [step = cloud.intensity_step()](int32_t steps) { return step * static_cast<float>(steps); });
  }
  points.ring.clear();
  if (cloud.has_beams()) {
    const std::span<const int32_t> beams = (*columns)[next];
    status.Update(CheckColumn("beam number", beams, 0, UINT16_MAX));
    points.ring.assign(beams.begin(), beams.end());
  }
  if (!status.ok()) return status;
  return Report(cloud);
}

std::string Describe(const v1::CompactCloud& cloud) {
  const uint32_t given = cloud.source().points();
  return fmt::format(
      "The client thins its clouds, lately {}to {} points, and rounds ranges to {:.3g} mm and angles to {:.3g} mrad. "
      "The cloud.* options act only if its encoder is given them.",
      given > 0 ? fmt::format("from {} ", given) : "", cloud.count(), 1e3 * cloud.range_step_m(),
      1e3 * cloud.angle_step_rad());
}

}  // namespace fleetlio::codec
