#include "tests/server/tracker/drive.h"

namespace fleetlio {
namespace {

void ExpectNoJump(const Tracked& tracked) {
  for (size_t i = 1; i < tracked.states.size(); ++i) {
    const Vector6d step = tracked.states[i].state.T_odom_imu.Minus(tracked.states[i - 1].state.T_odom_imu);
    EXPECT_LT(step.tail<3>().norm(), 0.3) << i;
    EXPECT_LT(std::abs(step[2]), 0.03) << i;
  }
}

TEST(Stamps, RepeatedMessagesChangeNothing) {
  Drive drive(Cruise(2));
  const Tracked clean = drive.Track();
  const std::vector<Message> once = drive.messages;
  drive.messages.insert(drive.messages.end(), once.begin(), once.end());
  std::ranges::stable_sort(drive.messages, {}, &Message::at_s);
  const Tracked tracked = drive.Track();
  EXPECT_EQ(tracked.Bytes(), clean.Bytes());
  EXPECT_EQ(tracked.Find("imu_repeated").count, 401);
  EXPECT_EQ(tracked.Find("lidar_repeated").count, 20);
}

TEST(Stamps, BadImuSamplesCostOnlyThemselves) {
  Drive drive(Cruise(2));
  Drive without = drive;
  const auto damage = [&](double at_s, const std::function<void(ImuSample&)>& edit) {
    drive.EditImu({at_s - 0.001, at_s + 0.001}, edit);
    without.DropImu({at_s - 0.001, at_s + 0.001});
  };
  damage(0, [](ImuSample& sample) { sample.time_ns = 0; });
  damage(0.3, [](ImuSample& sample) { sample.acceleration.x() = NAN; });
  damage(0.5, [](ImuSample& sample) { sample.acceleration.y() = 1e9; });
  damage(0.7, [](ImuSample& sample) { sample.angular_velocity.z() = 200; });
  damage(1.1, [](ImuSample& sample) { sample.time_ns -= 52'000'000; });
  damage(1.3, [](ImuSample& sample) { sample.time_ns += 300'000'000; });
  damage(1.5, [](ImuSample& sample) { sample.time_ns += 86'400'000'000'000; });
  damage(1.7, [](ImuSample& sample) { sample.time_ns = INT64_MIN; });
  const Tracked tracked = drive.Track();
  EXPECT_EQ(tracked.Bytes(), without.Track().Bytes());
  EXPECT_THAT(tracked.Codes(), UnorderedElementsAre("imu_non_finite", "imu_absurd", "imu_late", "imu_wild_stamp"));
  EXPECT_EQ(tracked.Find("imu_absurd").count, 2);
  EXPECT_EQ(tracked.Find("imu_wild_stamp").count, 4);
}

TEST(Stamps, AWildCloudStampDoesNotStallTheTrack) {
  for (const double by_s : {-1e9, 0.5, 1e9}) {
    Drive drive(Cruise(2.5));
    drive.ShiftLidarClock(by_s, {0, 0.1});
    drive.ShiftLidarClock(by_s, {1.5, 1.6});
    const Tracked tracked = drive.Track(false);
    EXPECT_EQ(tracked.states.size(), 23);
    EXPECT_EQ(tracked.Find("lidar_wild_stamp").count, 2);
    EXPECT_LT(drive.Error(tracked), kGoodM);
  }
}

TEST(Stamps, InACoarserUnitAreNamed) {
  for (const Nanoseconds unit_ns : {1'000, 1'000'000}) {
    Drive drive(Cruise(1));
    drive.EditImu({}, [&](ImuSample& sample) { sample.time_ns /= unit_ns; });
    drive.EditClouds({}, [&](TestCloud& cloud) {
      const Nanoseconds span_ns = cloud.sweep.end_ns - cloud.sweep.start_ns;
      cloud.sweep.start_ns /= unit_ns;
      cloud.sweep.end_ns = cloud.sweep.start_ns + span_ns;
    });
    EXPECT_THAT(drive.Track().Find("lidar_stamp_unit").message, HasSubstr("must be in nanoseconds"));
  }
}

TEST(Gaps, ShortOnesAreBridged) {
  Drive drive(Cruise(4));
  drive.DropImu({1.3, 1.6});
  drive.DropClouds({2, 3});
  const Tracked tracked = drive.Track();
  EXPECT_EQ(tracked.states.size(), 30);
  EXPECT_THAT(tracked.Codes(), ElementsAre("imu_gap", "lidar_gap"));
  EXPECT_LT(drive.Error(tracked), kGoodM);
}

TEST(Gaps, LongOnesStartASegmentWhereTheLastEnded) {
  for (const bool in_imu : {false, true}) {
    Drive drive(Cruise(7.5));
    in_imu ? drive.DropImu({1.5, 5.5}) : drive.DropClouds({1.5, 5.5});
    const Tracked tracked = drive.Track(false);
    EXPECT_EQ(tracked.segments(), 2);
    EXPECT_GE(tracked.states.size(), 35);
    EXPECT_THAT(tracked.Find("new_segment").message, HasSubstr(in_imu ? "imu.max_gap" : "lidar.max_gap"));
    EXPECT_EQ(tracked.Find("clock_mismatch").count, 0);
    EXPECT_LT(drive.Error(tracked, {5.5}), kGoodM);
    ExpectNoJump(tracked);
  }
}

TEST(Gaps, AnImuThatStartsLateIsNotTakenForAnotherClock) {
  Drive drive(Cruise(7));
  drive.DropImu({0, 5});
  const Tracked tracked = drive.Track();
  EXPECT_THAT(tracked.Codes(), UnorderedElementsAre("waiting_for_imu", "sweep_without_imu"));
  EXPECT_LT(drive.Error(tracked, {5}), kGoodM);
}

TEST(Clocks, AJumpOfBothStartsASegmentAndLosesNoSweep) {
  for (const double by_s : {-1000.0, -1.5, 1000.0}) {
    Drive drive(Cruise(4));
    drive.ShiftImuClock(by_s, {2});
    drive.ShiftLidarClock(by_s, {2});
    const Tracked tracked = drive.Track();
    EXPECT_EQ(tracked.segments(), 2);
    EXPECT_EQ(tracked.states.size(), 40);
    EXPECT_EQ(tracked.tracker->health(), Health::kTracking);
    EXPECT_EQ(tracked.Find("clock_mismatch").count, 0);
    ExpectNoJump(tracked);
    for (const double delay_s : {-1, 2}) {
      drive.DelayClouds(delay_s);
      EXPECT_EQ(drive.Track().Bytes(), tracked.Bytes()) << by_s << " " << delay_s;
    }
  }
}

TEST(Clocks, TrackingResumesAfterAJumpOfOne) {
  for (const double by_s : {-1000.0, -1.5, 1000.0}) {
    for (const bool in_imu : {false, true}) {
      Drive drive(Cruise(6));
      in_imu ? drive.ShiftImuClock(by_s, {1.5}) : drive.ShiftLidarClock(by_s, {1.5});
      const Tracked tracked = drive.Track(false);
      EXPECT_THAT(tracked.Codes(), IsSupersetOf({"clock_mismatch", "clock_aligned", "new_segment"})) << by_s << in_imu;
      EXPECT_GE(tracked.states.size(), 58) << by_s << in_imu;
      EXPECT_EQ(tracked.Find("tracking_lost").count, 0);
    }
  }
}

TEST(Clocks, TrackingStartsAfterAClockThatWasWrongAtFirst) {
  for (const bool in_imu : {false, true}) {
    Drive drive(Cruise(4.5));
    in_imu ? drive.ShiftImuClock(1000, {0, 1}) : drive.ShiftLidarClock(1000, {0, 1});
    EXPECT_LT(drive.Error(drive.Track(false), {1}), kGoodM) << in_imu;
  }
}

TEST(Clocks, DifferentOnesAreNamedAtOnceWithBothRanges) {
  Drive drive(Cruise(0.2));
  drive.ShiftImuClock(1622.5 - 1.7e9);
  const std::string message = drive.Track(false).Find("clock_mismatch").message;
  EXPECT_THAT(message, HasSubstr("1700000000.000 s to 1700000000.200 s"));
  EXPECT_THAT(message, HasSubstr("1622.500 s to 1622.700 s"));
}

TEST(Clocks, DifferentOnesAreAlignedByArrival) {
  for (const auto& [by_s, duration_s] : {std::pair(-1.6e9, 4.0), {37, 4}, {-37, 1.5}}) {
    Drive drive(HandHeld(duration_s));
    drive.ShiftImuClock(by_s);
    const Tracked tracked = drive.Track();
    EXPECT_THAT(tracked.Codes(), ElementsAre("clock_mismatch", "clock_aligned"));
    EXPECT_EQ(tracked.states.size(), 10 * duration_s);
    EXPECT_LT(drive.Error(tracked), kGoodM);
  }
}

TEST(Clocks, OptionsOverrideTheAlignment) {
  Drive drive(Cruise(3));
  const Tracked clean = drive.Track();
  drive.ShiftImuClock(37);
  drive.Set("imu.align_clock", "false");
  const Tracked refused = drive.Track();
  EXPECT_THAT(refused.states, IsEmpty());
  EXPECT_EQ(refused.Find("clock_mismatch").severity, Severity::kError);
  drive.Set("imu.time_offset", "-37");
  EXPECT_EQ(drive.Track().Bytes(), clean.Bytes());
}

}  // namespace
}  // namespace fleetlio
