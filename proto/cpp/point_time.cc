#include "proto/cpp/point_time.h"

#include <absl/container/inlined_vector.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <span>

namespace fleetlio::codec {
namespace {

constexpr size_t kSampleSize = 64;
constexpr double kLongestSweepS = 2;
// How far from its stamp a sweep can lie on the same clock.
constexpr double kSameClockS = 0.5;
// Times this near to zero are relative. Under a usual period, so that a clock that began at zero soon leaves it.
constexpr double kRelativeS = 0.095;
// A time this far outside the sample's range, or as far as the range is wide, is a stray.
constexpr double kStrayS = 0.1;

struct Unit {
  TimeUnit name;
  double tick_s;
  // A longer span is taken to be in the next finer unit: too little deskewing harms less than too much.
  double longest_span_s;
};
constexpr Unit kUnits[] = {{TimeUnit::kSeconds, 1, 0.6},
                           {TimeUnit::kMilliseconds, 1e-3, 0.6},
                           {TimeUnit::kMicroseconds, 1e-6, 0.25},
                           {TimeUnit::kNanoseconds, 1e-9, kLongestSweepS}};

constexpr std::string_view kTimeNames[] = {
    "time",       "t",     "timestamp", "time_stamp", "offset_time",   "time_offset",      "point_time",
    "timestamps", "times", "stamp",     "stamps",     "relative_time", "point_time_offset"};
constexpr std::string_view kSplitTimeNames[][2] = {{"time_sec", "time_nsec"},
                                                   {"timestamp_sec", "timestamp_nsec"},
                                                   {"stamp_sec", "stamp_nsec"},
                                                   {"t_sec", "t_nsec"},
                                                   {"sec", "nsec"},
                                                   {"sec", "nanosec"},
                                                   {"secs", "nsecs"},
                                                   {"seconds", "nanoseconds"}};

struct Reading {
  long double ticks = 0;  // The whole time.
  long double value = 0;
  long double seconds = 0;
};
using Sample = absl::InlinedVector<Reading, kSampleSize>;

// ROS has no 64-bit integer field, so drivers write one as an array of smaller ones.
Column TimeColumn(const CloudView& cloud, const v1::PointField& field) {
  Column column = cloud.ColumnOf(field);
  const bool is_words = field.type() == v1::FIELD_TYPE_UINT32 || field.type() == v1::FIELD_TYPE_UINT8;
  if (is_words && SizeOf(field.type()) * field.count() == sizeof(uint64_t)) column.type = v1::FIELD_TYPE_UINT64;
  return column;
}

bool HasPosition(const CloudView& cloud, const char* point) {
  long double squared_range = 0;
  for (const Column& axis : cloud.position()) squared_range += axis.Read(point) * axis.Read(point);
  return std::isfinite(squared_range) && squared_range >= kLeastSquaredRangeM2;
}

// The times of some real returns, sorted. Steps of the golden ratio cannot fall in line with a sensor's rows.
Sample TakeSample(const CloudView& cloud, const PointTimePlan& plan) {
  auto stride = static_cast<size_t>(static_cast<double>(cloud.size()) / std::numbers::phi);
  while (std::gcd(stride, cloud.size()) != 1) ++stride;
  Sample sample;
  CloudView::PointBuffer buffer;
  for (size_t i = 0; i < cloud.size() && sample.size() < kSampleSize; ++i) {
    const char* point = cloud.RunAt(i * stride % cloud.size(), 1, buffer).first;
    if (!HasPosition(cloud, point)) continue;
    Reading reading{.value = plan.column.Read(point), .seconds = plan.seconds ? plan.seconds->Read(point) : 0};
    reading.ticks = reading.seconds * 1e9L + reading.value;
    if (std::isfinite(reading.ticks)) sample.push_back(reading);
  }
  std::ranges::sort(sample, {}, &Reading::ticks);
  return sample;
}

// Leaves out what lies far from the median, judged by the median distance from it.
std::span<const Reading> WithoutOutliers(const Sample& sample) {
  const long double median = sample[sample.size() / 2].ticks;
  absl::InlinedVector<long double, kSampleSize> distances;
  for (const Reading& reading : sample) distances.push_back(std::abs(reading.ticks - median));
  std::ranges::sort(distances);
  // Where most points share one time, as those of a packet do, the rest still count unless they are very few.
  const long double usual = distances[sample.size() / 2];
  const long double reach = 16 * (usual > 0 ? usual : distances[sample.size() * 9 / 10]);
  return {std::ranges::lower_bound(sample, median - reach, {}, &Reading::ticks),
          std::ranges::upper_bound(sample, median + reach, {}, &Reading::ticks)};
}

double DistanceS(const PointTimeReport& times, double tick_s, double time_s) {
  return std::max({times.least * tick_s - time_s, time_s - times.greatest * tick_s, 0.0});
}

const Unit* JudgeUnit(const PointTimeReport& times, double span, double stamp_s, TimeUnit chosen) {
  const auto first = [&](auto fits) -> const Unit* {
    const Unit* unit = std::ranges::find_if(kUnits, fits);
    return unit != std::end(kUnits) && span * unit->tick_s <= kLongestSweepS ? unit : nullptr;
  };
  if (chosen != TimeUnit::kAuto) return first([&](const Unit& unit) { return unit.name == chosen; });
  // Meeting the stamp settles it, unless the stamp is so small that relative times could.
  const Unit* absolute = first([&](const Unit& unit) {
    return stamp_s > 2 * kLongestSweepS && DistanceS(times, unit.tick_s, stamp_s) <= kSameClockS;
  });
  if (absolute != nullptr) return absolute;
  return first([&](const Unit& unit) { return span * unit.tick_s <= unit.longest_span_s; });
}

TimeOrigin JudgeOrigin(const PointTimeReport& times, double tick_s, double stamp_s) {
  const double span_s = (times.greatest - times.least) * tick_s;
  const double from_zero_s = DistanceS(times, tick_s, 0);
  const double from_stamp_s = DistanceS(times, tick_s, stamp_s);
  if (from_zero_s <= span_s / 2 || from_zero_s <= std::min(kRelativeS, from_stamp_s)) return TimeOrigin::kStamp;
  // A stamp of zero was never filled in.
  if (from_stamp_s <= kSameClockS || stamp_s == 0) return TimeOrigin::kAbsolute;
  return TimeOrigin::kStartsAtStamp;
}

// A float that holds the time since 1970 is constant only because its steps are two minutes long.
bool IsTooCoarse(const PointTimePlan& plan) {
  return plan.column.type == v1::FIELD_TYPE_FLOAT32 && std::abs(plan.report.least) > 1e9;
}

PointTimePlan Plan(const CloudView& cloud, const v1::PointField& field, const v1::PointField* nanoseconds,
                   int64_t stamp_ns, const TimeOverrides& overrides) {
  PointTimePlan plan{.report = {.kind = TimeKind::kUnusable, .field = field.name(), .least = NAN, .greatest = NAN},
                     .column = TimeColumn(cloud, nanoseconds != nullptr ? *nanoseconds : field)};
  PointTimeReport& report = plan.report;
  if (nanoseconds != nullptr) {
    plan.seconds = cloud.ColumnOf(field);
    report.nanoseconds_field = nanoseconds->name();
  }
  const Sample sample = TakeSample(cloud, plan);
  if (sample.empty()) return plan;
  const std::span<const Reading> bulk = WithoutOutliers(sample);
  report.least = static_cast<double>(bulk.front().ticks);
  report.greatest = static_cast<double>(bulk.back().ticks);
  const auto span = static_cast<double>(bulk.back().ticks - bulk.front().ticks);
  if (IsTooCoarse(plan)) return plan;
  if (span == 0) {
    report.kind = TimeKind::kInstantaneous;
    return plan;
  }

  const double stamp_s = 1e-9 * static_cast<double>(stamp_ns);
  const Unit* unit = JudgeUnit(report, span, stamp_s, plan.seconds ? TimeUnit::kNanoseconds : overrides.unit);
  if (unit == nullptr) return plan;
  report.kind = TimeKind::kPerPoint;
  report.unit = unit->name;
  report.origin = overrides.origin != TimeOrigin::kAuto ? overrides.origin : JudgeOrigin(report, unit->tick_s, stamp_s);
  plan.tick_s = unit->tick_s;
  plan.reference = bulk.front().value;
  plan.reference_seconds = bulk.front().seconds;
  plan.reference_ns = bulk.front().ticks * std::round(unit->tick_s * 1e9);
  const double margin = std::max(span, kStrayS / unit->tick_s);
  plan.allowed = {static_cast<float>(-margin), static_cast<float>(span + margin)};
  return plan;
}

}  // namespace

absl::StatusOr<PointTimePlan> PlanPointTime(const CloudView& cloud, int64_t stamp_ns, const TimeOverrides& overrides) {
  PointTimePlan best;
  if (overrides.field == "none") return best;
  const auto consider = [&](const v1::PointField* field, const v1::PointField* nanoseconds) {
    if (field == nullptr || best.report.kind == TimeKind::kPerPoint) return;
    PointTimePlan plan = Plan(cloud, *field, nanoseconds, stamp_ns, overrides);
    if (plan.report.kind > best.report.kind) best = std::move(plan);
  };

  const v1::PointField* chosen = overrides.field.empty() ? nullptr : cloud.Find({overrides.field});
  if (chosen == nullptr && !overrides.field.empty()) {
    return absl::InvalidArgumentError(fmt::format("The cloud has no field '{}' to take times from. Its fields are: {}.",
                                                  overrides.field, cloud.FieldNames()));
  }
  for (const auto& [seconds_name, nanoseconds_name] : kSplitTimeNames) {
    const v1::PointField* seconds = cloud.Find({seconds_name});
    const v1::PointField* nanoseconds = cloud.Find({nanoseconds_name});
    if (nanoseconds != nullptr && (chosen == nullptr || chosen == seconds)) consider(seconds, nanoseconds);
  }
  if (chosen != nullptr) {
    consider(chosen, nullptr);
    return best;
  }
  for (const std::string_view name : kTimeNames) consider(cloud.Find({name}), nullptr);

  // Some programs keep milliseconds in PCL's curvature field. A true curvature is at most 1/3, and an unused one is 0.
  const v1::PointField* curvature = cloud.Find({"curvature"});
  if (curvature != nullptr && best.report.kind != TimeKind::kPerPoint) {
    PointTimePlan plan = Plan(cloud, *curvature, nullptr, stamp_ns, overrides);
    if (plan.report.kind == TimeKind::kPerPoint && plan.report.greatest - plan.report.least > 1) return plan;
  }
  return best;
}

}  // namespace fleetlio::codec
