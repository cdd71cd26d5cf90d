#pragma once

#include <cstddef>
#include <string>

namespace fleetlio::codec {

enum class TimeKind {
  kAbsent,         // No field gives the points' times.
  kUnusable,       // A field should, but its values are not the times of one sweep.
  kInstantaneous,  // The field is constant: the cloud was taken at one instant, or has been deskewed.
  kPerPoint,
};

enum class TimeUnit { kAuto, kSeconds, kMilliseconds, kMicroseconds, kNanoseconds };

enum class TimeOrigin {
  kAuto,
  kStamp,          // Times count from the cloud's stamp, either way.
  kAbsolute,       // Times are on the stamp's clock.
  kStartsAtStamp,  // Times are on another clock; the earliest is taken to be the stamp.
  kEndsAtStamp,    // Likewise the latest.
};

// Overrides of what is otherwise judged from the values.
struct TimeOverrides {
  // Empty means any field that has a known name. "none" ignores them all.
  std::string field;
  TimeUnit unit = TimeUnit::kAuto;
  TimeOrigin origin = TimeOrigin::kAuto;
};

// How a cloud gives its points' times. The unit and the origin hold only for `kPerPoint`.
struct PointTimeReport {
  TimeKind kind = TimeKind::kAbsent;
  std::string field;
  // The second half of a time that is split, when `field` holds its whole seconds.
  std::string nanoseconds_field;
  TimeUnit unit = TimeUnit::kAuto;
  TimeOrigin origin = TimeOrigin::kAuto;
  // The range of a sample of the values without its outliers, as the field holds them.
  double least = 0;
  double greatest = 0;
  // For a compact cloud, what its encoder says in place of the fields, the unit and the range.
  std::string encoder_note;
};

// What the decoder found in one cloud.
struct CloudReport {
  // All that the driver gave. The next three were dropped.
  size_t points = 0;
  size_t non_finite_points = 0;
  size_t zero_points = 0;
  size_t stray_time_points = 0;
  // Empty where there is none, and for a compact cloud.
  std::string intensity_field;
  std::string ring_field;
  PointTimeReport time;
};

// One sentence for people, such as "Point times come from the field 't', in nanoseconds from the cloud's stamp."
std::string Describe(const PointTimeReport& time);

}  // namespace fleetlio::codec
