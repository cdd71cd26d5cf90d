#include <gmock/gmock.h>

#include "tests/codec/decoded.h"

namespace fleetlio::testing {
namespace {

using codec::TimeKind;
using codec::TimeOrigin;
using codec::TimeUnit;

CloudSpec WithTime(const FieldSpec& time, int64_t stamp_ns = kStartNs) {
  const TestSweep sweep;
  return sweep.Layout(40, {{"intensity", kF32, 12, TestSweep::Intensity}, sweep.RingField("ring", kU16, 16), time},
                      stamp_ns);
}

CloudSpec WithTime(const std::string& name, v1::FieldType type, long double tick_ns, int64_t first_ns = 0,
                   int64_t stamp_ns = kStartNs) {
  return WithTime(TestSweep().TimeField(name, type, 18, tick_ns, first_ns), stamp_ns);
}

FieldSpec Constant(const std::string& name, uint32_t offset = 18) {
  return {name, kF32, offset, [](size_t) { return 0; }};
}

TEST(PointTime, IsJudgedInEveryUnitAndOriginOnAnyClock) {
  // Simulators start their clocks at zero, where relative and absolute times look alike.
  for (const int64_t start_ns :
       {int64_t{0}, int64_t{100'000'000}, int64_t{300'000'000}, int64_t{100'000'000'000}, kStartNs}) {
    for (const long double tick_ns : {1e9L, 1e6L, 1e3L, 1.0L}) {
      SCOPED_TRACE(::testing::Message() << "start " << start_ns << ", tick " << tick_ns);
      const int64_t span_ns = TestSweep().SpanNs();
      ExpectWholeSweep(Decode(WithTime("t", kF64, tick_ns, 0, start_ns)).points, {}, start_ns);
      ExpectWholeSweep(Decode(WithTime("t", kF64, tick_ns, -span_ns, start_ns + span_ns)).points, {}, start_ns);
      ExpectWholeSweep(Decode(WithTime("t", kF64, tick_ns, start_ns, start_ns)).points, {}, start_ns);
    }
  }
}

TEST(PointTime, OnAnotherClockStartsAtTheStamp) {
  for (const int64_t first_ns : {int64_t{200'000'000}, int64_t{1'622'500'000'000}, kStartNs + 37'000'000'000}) {
    const auto [points, report] = Decode(WithTime("timestamp", kF64, 1e9, first_ns));
    EXPECT_EQ(report.time.origin, TimeOrigin::kStartsAtStamp);
    ExpectWholeSweep(points, {});
  }
}

TEST(PointTime, StandsInForAStampThatWasNeverSet) {
  ExpectWholeSweep(Decode(WithTime("timestamp", kF64, 1e9, kStartNs, 0)).points, {});
}

TEST(PointTime, ReadsTwoWordsAsOneInteger) {
  v1::Cloud cloud = WriteCloud(WithTime("timestamp", kU64, 1, kStartNs));
  cloud.mutable_raw()->mutable_fields(5)->set_type(kU32);
  cloud.mutable_raw()->mutable_fields(5)->set_count(2);
  codec::CloudPoints points;
  ASSERT_TRUE(codec::DecodeCloud(cloud, {}, points).ok());
  ExpectWholeSweep(points, {});
}

TEST(PointTime, StraysAreDroppedAndLeaveTheSpanAlone) {
  for (const long double stray : {0.0L, 1e-9L * kStartNs + 3600, 1e-9L * kStartNs - 1, static_cast<long double>(NAN)}) {
    for (const size_t every : {4, 1001}) {
      CloudSpec spec = WithTime("timestamp", kF64, 1e9, kStartNs);
      spec.fields.back().value = [=, clean = spec.fields.back().value](size_t point) {
        return point % every == 0 ? stray : clean(point);
      };
      const auto [points, report] = Decode(spec);
      EXPECT_EQ(report.stray_time_points, 1 + 3999 / every);
      ExpectSweep(points, {}, [&](size_t point) { return point % every != 0; });
    }
  }
}

TEST(PointTime, IsFoundAmongMostlyMissingReturns) {
  CloudSpec spec = WithTime("timestamp", kF64, 1e9, kStartNs);
  const auto kept = [](size_t point) { return point % 249 == 0; };
  for (FieldSpec& field : spec.fields) {
    field.value = [=, clean = field.value](size_t point) { return kept(point) ? clean(point) : 0; };
  }
  ExpectSweep(Decode(spec).points, {}, kept);
}

TEST(PointTime, ConstantMeansInstantaneousWhichIsNotAbsent) {
  const auto [points, report] = Decode(WithTime(Constant("time")));
  EXPECT_EQ(report.time.kind, TimeKind::kInstantaneous);
  EXPECT_TRUE(points.time_s.empty());
  EXPECT_EQ(points.x.size(), 4000);
  EXPECT_EQ(points.start_ns, kStartNs);
}

TEST(PointTime, PrefersAFieldThatVaries) {
  CloudSpec spec = WithTime("timestamp", kF64, 1e9, kStartNs);
  spec.fields.push_back(Constant("time", 30));
  ExpectWholeSweep(Decode(spec).points, {});
}

TEST(PointTime, IsNotATrueOrUnusedCurvature) {
  EXPECT_EQ(Decode(WithTime("curvature", kF32, 3e8)).report.time.kind, TimeKind::kAbsent);
  EXPECT_EQ(Decode(WithTime(Constant("curvature"))).report.time.kind, TimeKind::kAbsent);
}

TEST(PointTime, IsUnusableWhenItCannotResolveASweep) {
  for (const CloudSpec& spec : {WithTime("time", kF32, 1e9, kStartNs), WithTime("time", kF64, 1e-3)}) {
    const auto [points, report] = Decode(spec);
    EXPECT_EQ(report.time.kind, TimeKind::kUnusable);
    EXPECT_EQ(points.x.size(), 4000);
    EXPECT_THAT(Describe(report.time), ::testing::HasSubstr("'time' holds values from"));
  }
}

TEST(PointTime, CanBeOverridden) {
  ExpectWholeSweep(Decode(WithTime("fired", kU32, 1), {.field = "fired"}).points, {});
  EXPECT_EQ(Decode(WithTime("t", kU32, 1), {.field = "none"}).report.time.kind, TimeKind::kAbsent);
  ExpectWholeSweep(Decode(WithTime("t", kU32, 1), {.origin = TimeOrigin::kEndsAtStamp}).points, {},
                   kStartNs - TestSweep().SpanNs());
  const Decoded brief = Decode(WithTime("t", kU32, 1e3), {.unit = TimeUnit::kNanoseconds});
  EXPECT_EQ(brief.points.end_ns - brief.points.start_ns, TestSweep().SpanNs() / 1000);

  codec::CloudPoints points;
  const absl::Status status = codec::DecodeCloud(WriteCloud(WithTime("t", kU32, 1)), {.field = "u"}, points).status();
  EXPECT_THAT(std::string(status.message()), ::testing::HasSubstr("no field 'u'"));
}

TEST(PointTime, IsDescribedForPeople) {
  EXPECT_EQ(Describe(Decode(WithTime("t", kU32, 1)).report.time),
            "Point times come from the field 't', in nanoseconds from the cloud's stamp.");
}

}  // namespace
}  // namespace fleetlio::testing
