#include "server/service/tracks/cloud_reader.h"

#include <fmt/core.h>

#include <utility>

#include "proto/cpp/compact_decoder.h"
#include "server/base/cpu_meter.h"

namespace fleetlio {
namespace {

void SwapPoints(codec::CloudPoints& decoded, Sweep& sweep) {
  std::swap(decoded.x, sweep.points.x);
  std::swap(decoded.y, sweep.points.y);
  std::swap(decoded.z, sweep.points.z);
  std::swap(decoded.intensity, sweep.points.intensity);
  std::swap(decoded.time_s, sweep.points.time_s);
  std::swap(decoded.ring, sweep.ring);
  std::swap(decoded.start_ns, sweep.start_ns);
  std::swap(decoded.end_ns, sweep.end_ns);
}

PointTimes ToPointTimes(codec::TimeKind kind) {
  if (kind == codec::TimeKind::kPerPoint) return PointTimes::kPerPoint;
  return kind == codec::TimeKind::kInstantaneous ? PointTimes::kConstant : PointTimes::kAbsent;
}

}  // namespace

OptionTable CloudReader::Options() {
  OptionTable table;
  table.AddText("cloud.time_field", overrides_.field,
                "The field that holds the points' times. Empty means any with a usual name; none ignores them all.");
  table.AddChoice("cloud.time_unit", overrides_.unit, {"auto", "s", "ms", "us", "ns"},
                  "The unit of the points' times.");
  table.AddChoice("cloud.time_origin", overrides_.origin,
                  {"auto", "stamp", "absolute", "starts-at-stamp", "ends-at-stamp"},
                  "Whether point times count from the cloud's stamp, are on its clock, or are on another clock in a "
                  "sweep that starts or ends at the stamp.");
  return table;
}

std::optional<CloudHints> CloudReader::Read(const v1::Cloud& cloud, const codec::ScatteredBytes& data, Sweep& sweep) {
  const CpuScope scope(Stage::kDecode);
  codec::CloudPoints decoded;
  SwapPoints(decoded, sweep);
  const absl::StatusOr<codec::CloudReport> report = codec::DecodeCloud(cloud, data, overrides_, decoded);
  SwapPoints(decoded, sweep);
  if (!report.ok()) {
    // One bad cloud is a mishap. Three before any good one are a driver or an option that is wrong.
    const bool is_hopeless = !has_read_one_ && ++unreadable_clouds_ >= 3;
    log_.Report("unreadable_cloud", is_hopeless ? Severity::kError : Severity::kWarning,
                fmt::format("A cloud was skipped. {}", std::string(report.status().message())));
    return std::nullopt;
  }
  has_read_one_ = true;
  ReportDropped(*report);
  if (sweep.points.empty()) {
    log_.Report("empty_cloud", Severity::kWarning,
                fmt::format("A cloud was empty: none of its {} points is a real return.", report->points));
  } else {
    ReportTime(report->time);
  }
  if (!sweep.points.time_s.empty()) CheckSpan(cloud, sweep);

  field_names_.clear();
  for (const v1::PointField& field : cloud.raw().fields()) field_names_.emplace_back(field.name());
  for (const std::string& name : cloud.compact().source().field_names()) field_names_.emplace_back(name);
  if (cloud.has_compact()) log_.Report("compact_cloud", Severity::kInfo, codec::Describe(cloud.compact()));
  return CloudHints{cloud.lidar(), cloud.frame_id(), field_names_, ToPointTimes(report->time.kind)};
}

void CloudReader::ReportDropped(const codec::CloudReport& report) {
  const auto dropped = [&](std::string_view code, Severity severity, size_t count, const char* message) {
    if (count > 0) log_.Report(code, severity, message, count);
  };
  dropped("non_finite_points", Severity::kInfo, report.non_finite_points,
          "Points that are not finite were dropped. Many drivers write a missing return so.");
  dropped("zero_points", Severity::kInfo, report.zero_points,
          "Points at (0, 0, 0) were dropped. Many drivers write a missing return so.");
  dropped("stray_point_times", Severity::kWarning, report.stray_time_points,
          "Points whose time lies far outside their sweep were dropped.");
}

void CloudReader::ReportTime(const codec::PointTimeReport& time) {
  if (time.kind == codec::TimeKind::kAbsent) return;  // The tracker says what it does about that.
  if (time.kind == codec::TimeKind::kUnusable) {
    log_.Report("unusable_point_time", Severity::kWarning,
                Describe(time) + " If another field or unit is right, set cloud.time_field or cloud.time_unit.");
  } else if (time.origin == codec::TimeOrigin::kStartsAtStamp && overrides_.origin == codec::TimeOrigin::kAuto) {
    log_.Report("point_time_clock", Severity::kWarning, Describe(time) + " To change that, set cloud.time_origin.");
  } else {
    log_.Report(time.kind == codec::TimeKind::kPerPoint ? "point_time" : "constant_point_time", Severity::kInfo,
                Describe(time));
  }
}

// A unit that was misjudged makes sweeps a thousand times too short or too long. A gap in the data does so only once.
void CloudReader::CheckSpan(const v1::Cloud& cloud, const Sweep& sweep) {
  if (!checked_lidar_) checked_lidar_ = cloud.lidar();
  if (cloud.lidar() != *checked_lidar_) return;
  const double period_s = 1e-9 * static_cast<double>(cloud.time_ns() - std::exchange(last_stamp_ns_, cloud.time_ns()));
  const double span_s = 1e-9 * static_cast<double>(sweep.end_ns - sweep.start_ns);
  const bool is_odd = period_s > 0 && (span_s > 4 * period_s || span_s < period_s / 50);
  odd_spans_in_a_row_ = is_odd ? odd_spans_in_a_row_ + 1 : 0;
  if (odd_spans_in_a_row_ < 5) return;
  log_.Report("point_time_span", Severity::kWarning,
              fmt::format("A sweep's point times span {:.3g} s, but sweeps come every {:.3g} s. If their unit was "
                          "misjudged, set cloud.time_unit.",
                          span_s, period_s));
}

}  // namespace fleetlio
