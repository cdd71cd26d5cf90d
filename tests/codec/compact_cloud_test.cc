#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>
#include <set>

#include "proto/cpp/compact_decoder.h"
#include "proto/cpp/compact_encoder.h"
#include "proto/cpp/limits.h"
#include "proto/cpp/number_columns.h"
#include "tests/codec/decoded.h"

namespace fleetlio::testing {
namespace {

using ::testing::AllOf;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::Ge;
using ::testing::HasSubstr;

constexpr uint32_t kFirings = 2000;

double AzimuthOf(size_t point) {
  const size_t firing = point / kBeams;
  return 2 * std::numbers::pi * static_cast<double>(firing) / kFirings;
}

double ElevationOf(size_t point) { return (0.03 * (point % kBeams)) - 0.25; }

// A spinning LiDAR in firing order, without the fields named.
CloudSpec Spinning(double scale_m, const std::set<std::string>& without = {}) {
  const auto coordinate = [=](int axis) {
    return [=](size_t point) {
      const double azimuth = AzimuthOf(point);
      const double elevation = ElevationOf(point);
      const double range_m = scale_m * (1 + (0.3 * std::sin(5 * azimuth)) + (0.01 * std::sin(point * point)));
      const double level_m = range_m * std::cos(elevation);
      return std::array{level_m * std::cos(azimuth), level_m * std::sin(azimuth), range_m * std::sin(elevation)}[axis];
    };
  };
  CloudSpec spec{.fields = {{"x", kF32, 0, coordinate(0)},
                            {"y", kF32, 4, coordinate(1)},
                            {"z", kF32, 8, coordinate(2)},
                            {"intensity", kF32, 12, [](size_t point) { return point % 200; }},
                            {"t", kU32, 16, [](size_t point) { return point / kBeams * 50'000; }},
                            {"ring", kU16, 20, [](size_t point) { return point % kBeams; }}},
                 .point_step = 22,
                 .width = kFirings * kBeams,
                 .stamp_ns = kStartNs};
  std::erase_if(spec.fields, [&](const FieldSpec& field) { return without.contains(field.name); });
  return spec;
}

// Which point of `Spinning` lies in the same direction.
size_t IndexInSpin(const codec::CloudPoints& points, size_t i) {
  const double turns = std::atan2(points.y[i], points.x[i]) / (2 * std::numbers::pi);
  const double elevation = std::atan2(points.z[i], std::hypot(points.x[i], points.y[i]));
  return (std::lround((turns + 1) * kFirings) % kFirings * kBeams) + std::lround((elevation + 0.25) / 0.03);
}

v1::Cloud Compact(const CloudSpec& spec, const codec::CompactOptions& options = {}) {
  const absl::StatusOr<v1::Cloud> cloud = codec::CompactEncoder(options).Encode(WriteCloud(spec));
  EXPECT_TRUE(cloud.ok()) << cloud.status();
  return cloud.value_or(v1::Cloud());
}

Decoded Expand(const v1::Cloud& cloud) {
  Decoded decoded = Decode(TestSweep{2}.Drivers().at("ouster"));  // Whatever the points held must go.
  const absl::StatusOr<codec::CloudReport> report = codec::DecodeCloud(cloud, {}, decoded.points);
  EXPECT_TRUE(report.ok()) << report.status();
  decoded.report = report.value_or(codec::CloudReport{});
  return decoded;
}

std::vector<size_t> KeptIndices(const v1::Cloud& cloud) {
  const codec::CloudPoints points = Expand(cloud).points;
  std::vector<size_t> indices(points.x.size());
  for (size_t i = 0; i < indices.size(); ++i) indices[i] = IndexInSpin(points, i);
  return indices;
}

void ExpectWithinHalfAStep(const codec::CloudPoints& sent, size_t i, const codec::CloudPoints& given, size_t j,
                           const v1::CompactCloud& cloud) {
  const double range_m = std::hypot(given.x[j], given.y[j], given.z[j]);
  ASSERT_LE(std::hypot(sent.x[i] - given.x[j], sent.y[i] - given.y[j], sent.z[i] - given.z[j]),
            (cloud.range_step_m() / 2) + (range_m * (0.71 * cloud.angle_step_rad() + 1e-6)));
  ASSERT_NEAR(sent.time_s[i], given.time_s[j], (0.5e-9 * cloud.time_step_ns()) + 2e-8);
  ASSERT_NEAR(sent.intensity[i], given.intensity[j], cloud.intensity_step() / 2);
  ASSERT_EQ(sent.ring[i], given.ring[j]);
}

TEST(CompactCloud, KeepsAllOfASmallCloudFromEveryDriver) {
  for (const auto& [driver, spec] : TestSweep{50}.Drivers()) {
    SCOPED_TRACE(driver);
    const v1::Cloud cloud = Compact(spec);
    const auto [given, given_report] = Decode(spec);
    const auto [sent, report] = Expand(cloud);
    ASSERT_EQ(sent.x.size(), given.x.size());
    for (size_t i = 0; i < sent.x.size(); ++i) ExpectWithinHalfAStep(sent, i, given, i, cloud.compact());
    EXPECT_EQ(sent.start_ns, given.start_ns);
    EXPECT_EQ(sent.end_ns, given.end_ns);
    EXPECT_EQ(Describe(report.time), Describe(given_report.time));
  }
}

TEST(CompactCloud, FillsItsBudgetWithTruePointsAtAnyScaleAndSteps) {
  std::mt19937 random(1);
  for (const double scale_m : {0.7, 5.0, 40.0, 300.0}) {
    SCOPED_TRACE(scale_m);
    const codec::CompactOptions options{.max_bytes = 2000 + random() % 20'000,
                                        .range_step_m = 1e-3 * (1 + random() % 20),
                                        .angle_step_rad = 1e-5 * (1 + random() % 20),
                                        .time_step_ns = static_cast<uint32_t>(1000 + random() % 100'000),
                                        .average_ranges = false};
    const v1::Cloud cloud = Compact(Spinning(scale_m), options);
    EXPECT_LE(cloud.compact().data().size(), options.max_bytes);
    EXPECT_GE(cloud.compact().count(), options.max_bytes / 7);
    const codec::CloudPoints given = Decode(Spinning(scale_m)).points;
    const codec::CloudPoints sent = Expand(cloud).points;
    for (size_t i = 0; i < sent.x.size(); ++i) {
      ASSERT_NO_FATAL_FAILURE(ExpectWithinHalfAStep(sent, i, given, IndexInSpin(sent, i), cloud.compact()));
    }
    EXPECT_EQ(sent.end_ns, given.end_ns);
  }
}

TEST(CompactCloud, ThinsEveryBeamAndSectorAlike) {
  for (const std::set<std::string>& without : {std::set<std::string>{}, {"ring"}, {"t"}, {"ring", "t"}}) {
    const std::vector<size_t> kept = KeptIndices(Compact(Spinning(10, without), {.max_bytes = 10'000}));
    std::vector<size_t> counts(kBeams * 4);
    for (const size_t index : kept) ++counts[(index % kBeams * 4) + (index / kBeams * 4 / kFirings)];
    EXPECT_THAT(counts, Each(Ge(0.7 * kept.size() / counts.size())));
  }
}

// Flat ground at a slant, with a kerb half way round, under the eight lowest beams of `Spinning`.
struct Ground {
  static double TrueRangeM(size_t point) {
    const double azimuth = AzimuthOf(point);
    const double elevation = ElevationOf(point);
    const double descent = (0.01 * std::cos(elevation) * std::cos(azimuth)) - std::sin(elevation);
    return (point / kBeams < kFirings / 2 ? 2 : 1.9) / descent;
  }

  static CloudSpec Measured(double noise_m) {
    std::mt19937 random(1);
    std::normal_distribution<double> noise;
    std::vector<double> errors_m(kFirings * kBeams);
    std::ranges::generate(errors_m, [&] { return noise_m * noise(random); });
    CloudSpec spec = Spinning(1);
    const codec::CloudPoints rays = Decode(spec).points;
    for (size_t axis = 0; axis < 3; ++axis) {
      spec.fields[axis].value = [=, values = std::array{rays.x, rays.y, rays.z}[axis]](size_t i) {
        const double range_m = i % kBeams < 8 ? TrueRangeM(i) + errors_m[i] : NAN;
        return range_m * values[i] / std::hypot(rays.x[i], rays.y[i], rays.z[i]);
      };
    }
    return spec;
  }

  static std::vector<double> ErrorsM(double noise_m, bool average) {
    const codec::CompactOptions options{.max_bytes = 5440, .range_step_m = 1e-3, .average_ranges = average};
    const codec::CloudPoints sent = Expand(Compact(Measured(noise_m), options)).points;
    std::vector<double> errors_m(sent.x.size());
    for (size_t i = 0; i < sent.x.size(); ++i) {
      errors_m[i] = std::abs(std::hypot(sent.x[i], sent.y[i], sent.z[i]) - TrueRangeM(IndexInSpin(sent, i)));
    }
    std::ranges::sort(errors_m);
    return errors_m;
  }
};

TEST(CompactCloud, AveragesNoiseAwayButNotEdges) {
  const std::vector<double> plain = Ground::ErrorsM(0.02, false);
  const std::vector<double> averaged = Ground::ErrorsM(0.02, true);
  EXPECT_LT(averaged[averaged.size() / 2], 0.55 * plain[plain.size() / 2]);
  EXPECT_LT(averaged.back(), 0.1);
  EXPECT_LT(Ground::ErrorsM(0, true).back(), 1e-3);
}

TEST(CompactCloud, KeepsAllOfAFewFarPoints) {
  CloudSpec spec = Spinning(2);
  const auto is_far = [](size_t point) { return point / kBeams < 40; };
  for (size_t axis = 0; axis < 3; ++axis) {
    spec.fields[axis].value = [=, near = spec.fields[axis].value](size_t i) { return (is_far(i) ? 30 : 1) * near(i); };
  }
  const std::vector<size_t> kept = KeptIndices(Compact(spec, {.max_bytes = 13'600}));
  EXPECT_LT(kept.size(), kFirings * kBeams / 3);
  EXPECT_EQ(std::ranges::count_if(kept, is_far), 40 * kBeams);
}

TEST(CompactCloud, PicksOtherPointsInTheNextSweepAndTheSameInARepeat) {
  CloudSpec spec = Spinning(10, {"ring"});
  const v1::Cloud first = Compact(spec, {.max_bytes = 5000});
  EXPECT_EQ(Compact(spec, {.max_bytes = 5000}).SerializeAsString(), first.SerializeAsString());
  std::set<size_t> seen;
  for (int sweep = 0; sweep < 5; ++sweep, spec.stamp_ns += 100'000'000) {
    for (const size_t index : KeptIndices(Compact(spec, {.max_bytes = 5000}))) seen.insert(index);
  }
  EXPECT_GT(seen.size(), 3 * first.compact().count());
}

TEST(CompactCloud, KeepsTheOrderAndTheSeamOfACloudWithoutTimes) {
  const v1::Cloud cloud = Compact(Spinning(10, {"t"}), {.max_bytes = 10'000});
  const std::vector<size_t> kept = KeptIndices(cloud);
  EXPECT_EQ(std::ranges::adjacent_find(kept, std::greater_equal()), kept.end());
  EXPECT_EQ(kept[5 * kBeams], 5 * kBeams);
  EXPECT_EQ(kept[kept.size() - (5 * kBeams)], (kFirings - 5) * kBeams);
  const auto [points, report] = Expand(cloud);
  EXPECT_EQ(report.time.kind, codec::TimeKind::kAbsent);
  EXPECT_TRUE(points.time_s.empty());
  EXPECT_EQ(points.end_ns, kStartNs);
}

TEST(CompactCloud, CarriesWhatTheEncoderDroppedAndAssumed) {
  const TestSweep sweep{50};
  CloudSpec spec = sweep.Layout(24, {sweep.TimeField("timestamp", kF64, 12, 1e9, 777'000'000'000)});
  spec.fields[0].value = [](size_t point) { return point < 7 ? NAN : 1.0F; };
  v1::Cloud raw = WriteCloud(spec);
  raw.set_lidar("left");
  raw.set_frame_id("os_sensor");
  const v1::Cloud cloud = codec::CompactEncoder().Encode(raw).value();
  EXPECT_EQ(cloud.lidar(), "left");
  EXPECT_EQ(cloud.frame_id(), "os_sensor");
  EXPECT_THAT(cloud.compact().source().field_names(), ElementsAre("x", "y", "z", "timestamp"));
  EXPECT_THAT(codec::Describe(cloud.compact()), HasSubstr("from 800 to 793 points"));
  const auto [points, report] = Expand(cloud);
  EXPECT_EQ(report.non_finite_points, 7);
  EXPECT_EQ(report.time.origin, codec::TimeOrigin::kStartsAtStamp);
  EXPECT_THAT(points.intensity, Each(0));
  EXPECT_TRUE(points.ring.empty());
}

TEST(CompactCloud, FollowsTheTimeOverrides) {
  const CloudSpec spec = TestSweep{50}.Drivers().at("velodyne");
  EXPECT_EQ(Expand(Compact(spec, {.time = {.origin = codec::TimeOrigin::kEndsAtStamp}})).points.end_ns, kStartNs);
  EXPECT_EQ(Expand(Compact(spec, {.time = {.field = "none"}})).report.time.kind, codec::TimeKind::kAbsent);
}

TEST(CompactCloud, MayBeEmptyOrHoldAbsurdPoints) {
  CloudSpec spec = TestSweep{50}.Drivers().at("velodyne");
  spec.fields[0].value = [](size_t point) { return point % 2 == 0 ? 1e18 : 2e-3; };
  spec.fields[3].value = [](size_t point) { return point % 2 == 0 ? 3e38 : NAN; };
  const codec::CloudPoints points = Expand(Compact(spec)).points;
  EXPECT_EQ(points.x.size(), 50 * kBeams);
  EXPECT_TRUE(std::ranges::all_of(points.intensity, [](float value) { return std::isfinite(value); }));
  spec.width = 0;
  EXPECT_TRUE(Expand(Compact(spec)).points.x.empty());
}

TEST(CompactCloud, IsNotMadeWithOptionsOutOfRange) {
  const v1::Cloud raw = WriteCloud(TestSweep{2}.Drivers().at("velodyne"));
  const auto refusal = [&](const codec::CompactOptions& options) {
    return codec::CompactEncoder(options).Encode(raw).status().ToString();
  };
  EXPECT_THAT(refusal({.max_bytes = 10}), AllOf(HasSubstr("INVALID_ARGUMENT"), HasSubstr("max_bytes")));
  EXPECT_THAT(refusal({.range_step_m = 0}), HasSubstr("range_step_m must be from 0.0001 to 1, and is 0"));
}

TEST(CompactCloud, IsRefusedWhenDamaged) {
  const v1::Cloud sound = Compact(TestSweep{10}.Drivers().at("velodyne"));
  const auto refusal = [&](auto damage) {
    v1::Cloud cloud = sound;
    damage(*cloud.mutable_compact());
    codec::CloudPoints points;
    return codec::DecodeCloud(cloud, {}, points).status().ToString();
  };
  const auto with_number = [&](size_t column, int32_t number) {
    return refusal([&](v1::CompactCloud& cloud) {
      codec::NumberColumns columns = codec::NumberColumns::Decompress(cloud.data(), 6, cloud.count()).value();
      columns[column][5] = number;
      cloud.set_data(columns.Compress());
    });
  };
  EXPECT_THAT(refusal([](auto& cloud) { cloud.set_count(codec::kMaxCompactPoints + 1); }), HasSubstr("EXHAUSTED"));
  EXPECT_THAT(refusal([](auto& cloud) { cloud.set_has_beams(false); }), HasSubstr("more than 5 columns"));
  EXPECT_THAT(refusal([](auto& cloud) { cloud.mutable_data()->back() ^= 1; }), HasSubstr("damaged"));
  EXPECT_THAT(refusal([](auto& cloud) { cloud.set_angle_step_rad(NAN); }), HasSubstr("angle_step_rad"));
  EXPECT_THAT(refusal([](auto& cloud) { cloud.set_time_step_ns(0); }), HasSubstr("time_step_ns"));
  EXPECT_THAT(refusal([](auto& cloud) { cloud.set_intensity_step(INFINITY); }), HasSubstr("intensity_step"));
  EXPECT_THAT(refusal([](auto& cloud) { cloud.set_span_ns(UINT64_MAX); }), HasSubstr("span_ns"));
  EXPECT_THAT(refusal([](auto& cloud) { cloud.set_start_offset_ns(INT64_MAX); }), HasSubstr("out of range"));
  EXPECT_THAT(refusal([](auto& cloud) { cloud.set_times(static_cast<v1::CompactTimes>(9)); }), HasSubstr("times"));
  EXPECT_THAT(with_number(0, 0), HasSubstr("range of a point"));
  EXPECT_THAT(with_number(3, -1), HasSubstr("time of a point"));
  EXPECT_THAT(with_number(3, 1'000'000), HasSubstr("time of a point"));
  EXPECT_THAT(with_number(5, 65'536), HasSubstr("beam number"));
}

}  // namespace
}  // namespace fleetlio::testing
