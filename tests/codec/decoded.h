#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <random>

#include "proto/cpp/cloud_decoder.h"
#include "tests/codec/drivers.h"

namespace fleetlio::testing {

struct Decoded {
  codec::CloudPoints points;
  codec::CloudReport report;
};

inline Decoded Decode(const CloudSpec& spec, const codec::TimeOverrides& overrides = {}) {
  Decoded decoded;
  const absl::StatusOr<codec::CloudReport> report = codec::DecodeCloud(WriteCloud(spec), overrides, decoded.points);
  EXPECT_TRUE(report.ok()) << report.status();
  decoded.report = report.value_or(codec::CloudReport{});
  return decoded;
}

inline codec::ScatteredBytes Scatter(std::string_view bytes, std::mt19937& random) {
  codec::ScatteredBytes pieces;
  const size_t longest = size_t{2} << random() % 14;
  while (!bytes.empty()) {
    const std::string_view piece = bytes.substr(0, random() % longest);
    pieces.Append(piece);
    bytes.remove_prefix(piece.size());
  }
  return pieces;
}

// Expects the sweep's points that are `kept`, which include some of the first and the last column.
inline void ExpectSweep(const codec::CloudPoints& points, const TestSweep& sweep,
                        const std::function<bool(size_t)>& kept, int64_t start_ns = kStartNs) {
  constexpr int64_t kToleranceNs = 400;  // A double holds the time since 1970 in steps of 256 ns.
  EXPECT_LE(std::abs(points.start_ns - start_ns), kToleranceNs);
  EXPECT_LE(std::abs(points.end_ns - start_ns - sweep.SpanNs()), kToleranceNs);
  size_t i = 0;
  for (size_t point = 0; point < size_t{sweep.columns} * kBeams; ++point) {
    if (!kept(point)) continue;
    ASSERT_EQ(points.x.at(i), TestSweep::X(point));
    ASSERT_EQ(points.y.at(i), TestSweep::Y(point));
    ASSERT_EQ(points.z.at(i), TestSweep::Z(point));
    ASSERT_EQ(points.intensity.at(i), TestSweep::Intensity(point));
    ASSERT_EQ(points.ring.at(i), sweep.Ring(point));
    ASSERT_NEAR(1e9 * points.time_s.at(i), sweep.OffsetNs(point), kToleranceNs);
    ++i;
  }
  EXPECT_EQ(points.x.size(), i);
}

inline void ExpectWholeSweep(const codec::CloudPoints& points, const TestSweep& sweep, int64_t start_ns = kStartNs) {
  ExpectSweep(points, sweep, [](size_t) { return true; }, start_ns);
}

}  // namespace fleetlio::testing
