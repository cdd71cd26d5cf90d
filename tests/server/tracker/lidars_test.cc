#include "server/geometry/so3.h"
#include "tests/server/tracker/drive.h"

namespace fleetlio {
namespace {

// Two LiDARs that are mounted differently and whose sweeps do not line up.
Drive WithTwoLidars(Scenario scenario) {
  scenario.lidars = {{.columns = 120}, {.rate_hz = 13, .columns = 120}};
  scenario.lidars[0].T_imu_lidar = Eigen::Translation3d(0.4, 0, 0.1) * Exp(Vector3d(0, 0, 1));
  scenario.lidars[1].T_imu_lidar = Eigen::Translation3d(-0.5, 0.2, 0) * Exp(Vector3d(0.2, 0, -2));
  return Drive(scenario);
}

TEST(TwoLidars, EachSweepOfTheFirstTakesTheSecondsPoints) {
  Drive drive = WithTwoLidars(HandHeld(4));
  const Tracked both = drive.Track();
  EXPECT_THAT(both.Codes(), IsEmpty());
  EXPECT_EQ(both.states.size(), 40);
  EXPECT_LT(drive.Error(both), kGoodM);

  for (Message& message : drive.messages) {
    const auto* cloud = std::get_if<TestCloud>(&message.content);
    message.arrival_s += cloud != nullptr && cloud->lidar == "1" ? 0.8 : 0;
  }
  EXPECT_EQ(drive.Track().Bytes(), both.Bytes());

  drive.DropClouds({}, "1");
  EXPECT_GT(both.states[35].match->inliers, 1.7 * drive.Track().states[35].match->inliers);
}

TEST(TwoLidars, TheTrackSurvivesTheLossOfEither) {
  for (const char* lidar : {"0", "1"}) {
    for (const Span silence : {Span{0, 9}, Span{2, 9}, Span{2, 4}, Span{2, 2.6}}) {
      Drive drive = WithTwoLidars(Cruise(5));
      drive.DropClouds(silence, lidar);
      const Tracked tracked = drive.Track(false);
      SCOPED_TRACE(::testing::Message() << lidar << " from " << silence.from_s << " to " << silence.to_s);
      EXPECT_GE(tracked.states.size(), 48);
      EXPECT_EQ(tracked.segments(), 1);
      EXPECT_LT(drive.Error(tracked), 2 * kGoodM);
      EXPECT_EQ(tracked.Find("lidar_silent").count, silence.to_s > 3 ? 1 : 0);
    }
  }
}

TEST(TwoLidars, OneOnAnotherClockIsLeftOutByName) {
  for (const Nanoseconds by_ns : {-37'000'000'000, 37'000'000'000}) {
    Drive drive = WithTwoLidars(Cruise(3));
    drive.EditClouds({}, [&](TestCloud& cloud) {
      for (Nanoseconds* time_ns : {&cloud.sweep.start_ns, &cloud.sweep.end_ns})
        *time_ns += cloud.lidar == "1" ? by_ns : 0;
    });
    const Tracked tracked = drive.Track();
    EXPECT_THAT(tracked.Find("lidar_out_of_step").message, HasSubstr("'1'"));
    EXPECT_EQ(tracked.states.size(), 30);
    EXPECT_LT(drive.Error(tracked), 2 * kGoodM);
  }
}

TEST(TwoLidars, BothGoOnAfterTheClockJumpsBack) {
  Drive drive = WithTwoLidars(Cruise(5));
  const int inliers = drive.Track().states.back().match->inliers;
  drive.ShiftImuClock(-100, {2});
  drive.ShiftLidarClock(-100, {2});
  const Tracked tracked = drive.Track();
  EXPECT_EQ(tracked.segments(), 2);
  EXPECT_GE(tracked.states.size(), 48);
  EXPECT_GT(tracked.states.back().match->inliers, 0.8 * inliers);
}

TEST(TwoLidars, ACloudMustNameOneOfThem) {
  Sweep sweep;
  const absl::Status status = WithTwoLidars(Cruise(0)).Track(false).tracker->AddSweep({.lidar = "roof"}, sweep);
  EXPECT_THAT(std::string(status.message()), HasSubstr("roof"));
}

}  // namespace
}  // namespace fleetlio
