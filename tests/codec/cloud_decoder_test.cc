#include "proto/cpp/cloud_decoder.h"

#include <gmock/gmock.h>
#include <hwy/targets.h>

#include <algorithm>
#include <random>
#include <utility>

#include "proto/cpp/column.h"
#include "proto/cpp/limits.h"
#include "tests/codec/decoded.h"

namespace fleetlio::testing {
namespace {

using ::testing::AllOf;
using ::testing::Each;
using ::testing::HasSubstr;

// Any order, types, padding and endianness.
CloudSpec RandomLayout(const TestSweep& sweep, std::mt19937& random) {
  CloudSpec spec = sweep.Drivers().at("velodyne");
  const bool plain = random() % 2 == 0;
  if (!plain) std::ranges::shuffle(spec.fields, random);
  spec.point_step = random() % 4;
  for (FieldSpec& field : spec.fields) {
    if (!plain && field.name != "time") field.type = static_cast<v1::FieldType>(1 + random() % v1::FieldType_MAX);
    field.offset = spec.point_step;
    spec.point_step += codec::SizeOf(field.type) + (plain ? 0 : random() % 3);
  }
  spec.big_endian = random() % 3 == 0;
  spec.row_padding = random() % 2 * (random() % 9);
  return spec;
}

std::string Refusal(const v1::Cloud& cloud, absl::StatusCode code = absl::StatusCode::kInvalidArgument) {
  codec::CloudPoints points;
  const absl::Status status = codec::DecodeCloud(cloud, {}, points).status();
  EXPECT_EQ(status.code(), code);
  return std::string(status.message());
}

v1::Cloud VelodyneCloud() { return WriteCloud(TestSweep().Drivers().at("velodyne")); }

TEST(CloudDecoder, ReadsEveryDriversLayoutAlike) {
  const TestSweep sweep;
  for (const auto& [driver, spec] : sweep.Drivers()) {
    SCOPED_TRACE(driver);
    ExpectWholeSweep(Decode(spec).points, sweep);
  }
}

TEST(CloudDecoder, ReadsAnyLayoutFromAnyPiecesOnEveryInstructionSet) {
  std::mt19937 random(1);
  codec::CloudPoints points;
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    for (int trial = 0; trial < 40; ++trial) {
      const TestSweep sweep{.columns = 2 + static_cast<uint32_t>(random() % 70)};
      const v1::Cloud cloud = WriteCloud(RandomLayout(sweep, random));
      ASSERT_TRUE(codec::DecodeCloud(cloud, Scatter(cloud.raw().data(), random), {}, points).ok());
      ExpectWholeSweep(points, sweep);
    }
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST(CloudDecoder, DropsAndCountsNonFiniteAndZeroPoints) {
  const TestSweep sweep;
  CloudSpec spec = sweep.Drivers().at("ouster");
  for (int axis = 0; axis < 3; ++axis) {
    spec.fields[axis].value = [axis, clean = spec.fields[axis].value](size_t point) -> long double {
      if (point % 5 == 1) return 0;
      if (point % 5 == 3 && point % 3 == static_cast<size_t>(axis)) return point % 2 == 0 ? NAN : -INFINITY;
      return clean(point);
    };
  }
  const auto [points, report] = Decode(spec);
  EXPECT_EQ(report.points, 4000);
  EXPECT_EQ(report.zero_points, 800);
  EXPECT_EQ(report.non_finite_points, 800);
  ExpectSweep(points, sweep, [](size_t point) { return point % 5 != 1 && point % 5 != 3; });
}

TEST(CloudDecoder, NeedsOnlyPositions) {
  const auto [points, report] = Decode(TestSweep().Layout(16, {}));
  EXPECT_EQ(points.intensity, std::vector<float>(4000, 0));
  EXPECT_TRUE(points.ring.empty());
  EXPECT_TRUE(points.time_s.empty());
  EXPECT_EQ(points.end_ns, kStartNs);
  EXPECT_EQ(report.time.kind, codec::TimeKind::kAbsent);
  EXPECT_EQ(Decode(TestSweep().Layout(12, {})).points.z, points.z);
}

TEST(CloudDecoder, ReadsANonFiniteIntensityAsZero) {
  EXPECT_THAT(Decode(TestSweep().Layout(16, {{"intensity", kF32, 12, [](size_t) { return NAN; }}})).points.intensity,
              Each(0));
}

TEST(CloudDecoder, GivesNoPointsForAnEmptyCloud) {
  codec::CloudPoints points = Decode(TestSweep().Drivers().at("velodyne")).points;
  v1::Cloud empty;
  empty.mutable_raw();
  ASSERT_TRUE(codec::DecodeCloud(empty, {}, points).ok());
  EXPECT_EQ(points.x.size() + points.time_s.size() + points.ring.size(), 0);
}

TEST(CloudDecoder, ReusesItsMemory) {
  codec::CloudPoints points = Decode(TestSweep().Drivers().at("velodyne")).points;
  const float* before = points.x.data();
  ASSERT_TRUE(codec::DecodeCloud(VelodyneCloud(), {}, points).ok());
  EXPECT_EQ(points.x.data(), before);
}

TEST(CloudDecoder, IgnoresARowStepThatTheSizeContradicts) {
  for (const uint32_t row_step : {0U, 22 * kBeams, 22 * 4000U}) {
    v1::Cloud cloud = VelodyneCloud();
    cloud.mutable_raw()->set_row_step(row_step);
    codec::CloudPoints points;
    ASSERT_TRUE(codec::DecodeCloud(cloud, {}, points).ok());
    ExpectWholeSweep(points, {});
  }
}

TEST(CloudDecoder, RefusesWhatOverrunsByName) {
  v1::Cloud cloud = VelodyneCloud();
  cloud.mutable_raw()->mutable_data()->pop_back();
  EXPECT_THAT(Refusal(cloud), AllOf(HasSubstr("overrun"), HasSubstr("88000"), HasSubstr("87999")));
  for (const uint32_t offset : {19U, UINT32_MAX}) {
    cloud.mutable_raw()->mutable_fields(5)->set_offset(offset);
    EXPECT_THAT(Refusal(cloud), AllOf(HasSubstr("'time'"), HasSubstr("22 bytes")));
  }
}

TEST(CloudDecoder, RefusesACloudWithoutPositionsAndListsItsFields) {
  v1::Cloud cloud = VelodyneCloud();
  cloud.mutable_raw()->mutable_fields(2)->set_name("height");
  EXPECT_THAT(Refusal(cloud), AllOf(HasSubstr("'z'"), HasSubstr("x, y, height, intensity")));
  EXPECT_THAT(Refusal({}), HasSubstr("encoding"));
}

TEST(CloudDecoder, RefusesWhatIsBeyondItsLimits) {
  v1::Cloud cloud = VelodyneCloud();
  cloud.set_time_ns(INT64_MAX);
  EXPECT_THAT(Refusal(cloud), HasSubstr("time"));
  cloud = VelodyneCloud();
  cloud.mutable_raw()->set_point_step(codec::kMaxPointBytes + 1);
  EXPECT_THAT(Refusal(cloud, absl::StatusCode::kResourceExhausted), HasSubstr("bytes in a point; the limit is 1024"));
  for (size_t i = 0; i < codec::kMaxCloudFields; ++i) cloud.mutable_raw()->add_fields();
  EXPECT_THAT(Refusal(cloud, absl::StatusCode::kResourceExhausted), HasSubstr("70 fields; the limit is 64"));
  cloud.mutable_raw()->set_width(UINT32_MAX);
  EXPECT_THAT(Refusal(cloud, absl::StatusCode::kResourceExhausted), HasSubstr("points; the limit is 4194304"));
}

TEST(CloudDecoder, GivesOnlyFiniteValuesFromNoise) {
  std::mt19937 random(2);
  for (int trial = 0; trial < 20; ++trial) {
    for (const auto& [driver, spec] : TestSweep{.columns = 8}.Drivers()) {
      v1::Cloud cloud = WriteCloud(spec);
      for (char& byte : *cloud.mutable_raw()->mutable_data()) {
        if (std::cmp_less_equal(random() % 20, trial)) byte = static_cast<char>(random());
      }
      codec::CloudPoints points;
      if (!codec::DecodeCloud(cloud, {}, points).ok()) continue;
      for (const auto* values : {&points.x, &points.y, &points.z, &points.intensity, &points.time_s}) {
        EXPECT_TRUE(std::ranges::all_of(*values, [](float value) { return std::isfinite(value); })) << driver;
      }
      EXPECT_LE(points.start_ns, points.end_ns);
    }
  }
}

}  // namespace
}  // namespace fleetlio::testing
