#pragma once

#include <cmath>
#include <map>
#include <string>

#include "tests/codec/cloud_writer.h"

// One sweep in the layouts of real drivers.
namespace fleetlio::testing {

inline constexpr int64_t kStartNs = 1'700'000'000'956'456'789;  // The sweep crosses a whole second.
inline constexpr uint32_t kBeams = 16;
inline constexpr v1::FieldType kU8 = v1::FIELD_TYPE_UINT8, kU16 = v1::FIELD_TYPE_UINT16, kU32 = v1::FIELD_TYPE_UINT32,
                               kU64 = v1::FIELD_TYPE_UINT64, kF32 = v1::FIELD_TYPE_FLOAT32,
                               kF64 = v1::FIELD_TYPE_FLOAT64;

// Rows are beams, so the times are not sorted. Every value is a small whole number, which any type can hold.
struct TestSweep {
  uint32_t columns = 250;

  static long double X(size_t point) { return 1 + point % 101; }
  static long double Y(size_t point) { return point % 53; }
  static long double Z(size_t point) { return point % 7; }
  static long double Intensity(size_t point) { return point % 127; }
  size_t Ring(size_t point) const { return point / columns; }
  int64_t OffsetNs(size_t point) const { return static_cast<int64_t>(point % columns) * (100'000'000 / columns); }
  int64_t SpanNs() const { return OffsetNs(columns - 1); }

  FieldSpec RingField(const std::string& name, v1::FieldType type, uint32_t offset) const {
    return {name, type, offset, [sweep = *this](size_t point) { return sweep.Ring(point); }};
  }

  // `first_ns` is what the field says at the sweep's start.
  FieldSpec TimeField(const std::string& name, v1::FieldType type, uint32_t offset, long double tick_ns,
                      int64_t first_ns = 0) const {
    return {name, type, offset,
            [=, sweep = *this](size_t point) { return (first_ns + sweep.OffsetNs(point)) / tick_ns; }};
  }

  CloudSpec Layout(uint32_t point_step, std::vector<FieldSpec> fields, int64_t stamp_ns = kStartNs) const {
    fields.insert(fields.begin(), {{"x", kF32, 0, X}, {"y", kF32, 4, Y}, {"z", kF32, 8, Z}});
    return {.fields = fields, .point_step = point_step, .width = columns, .height = kBeams, .stamp_ns = stamp_ns};
  }

  std::map<std::string, CloudSpec> Drivers() const {
    const int64_t end_ns = kStartNs + SpanNs();
    const FieldSpec at12{"intensity", kF32, 12, Intensity};
    const FieldSpec at16{"intensity", kF32, 16, Intensity};
    const FieldSpec ring = RingField("ring", kU16, 16);
    const auto split = [sweep = *this](int64_t divisor, int64_t modulus) {
      return [=](size_t point) { return (kStartNs + sweep.OffsetNs(point)) / divisor % modulus; };
    };
    return {
        {"velodyne", Layout(22, {at12, ring, TimeField("time", kF32, 18, 1e9)})},
        {"velodyne_stamped_last", Layout(22, {at12, ring, TimeField("time", kF32, 18, 1e9, -SpanNs())}, end_ns)},
        {"ouster",
         Layout(48, {at16, TimeField("t", kU32, 20, 1), {"reflectivity", kU16, 24, Z}, RingField("ring", kU16, 26)})},
        {"hesai", Layout(26, {at12, ring, TimeField("timestamp", kF64, 18, 1e9, kStartNs)})},
        {"robosense", Layout(26, {at12, ring, TimeField("timestamp", kF64, 18, 1e9, kStartNs)}, end_ns)},
        {"livox", Layout(26, {at12, RingField("line", kU8, 17), TimeField("timestamp", kF64, 18, 1, kStartNs)})},
        {"livox_custom", Layout(19, {{"reflectivity", kU8, 16, Intensity},
                                     RingField("line", kU8, 18),
                                     TimeField("offset_time", kU32, 12, 1)})},
        {"nebula", Layout(32, {{"intensity", kU8, 12, Intensity},
                               RingField("channel", kU16, 14),
                               TimeField("time_stamp", kU32, 28, 1)})},
        {"pcl_curvature", Layout(48, {at16, RingField("laser_id", kF32, 20), TimeField("curvature", kF32, 36, 1e6)})},
        {"microseconds", Layout(22, {at12, ring, TimeField("Time", kU32, 18, 1e3)})},
        {"uint64", Layout(26, {at12, ring, TimeField("timestamp", kU64, 18, 1, kStartNs)})},
        {"luminar", Layout(28,
                           {at12,
                            ring,
                            {"time_sec", kU32, 20, split(1'000'000'000, INT64_MAX)},
                            {"time_nsec", kU32, 24, split(1, 1'000'000'000)}},
                           end_ns)},
    };
  }
};

}  // namespace fleetlio::testing
