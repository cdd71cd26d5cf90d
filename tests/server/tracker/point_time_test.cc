#include <numeric>

#include "server/tracker/spin.h"
#include "tests/server/tracker/drive.h"

namespace fleetlio {
namespace {

void RemoveTimes(Drive& drive, double stamp_phase) {
  drive.EditClouds({}, [&](TestCloud& cloud) {
    cloud.sweep.end_ns = cloud.sweep.start_ns += FromSeconds(0.1 * stamp_phase);
    cloud.sweep.points.time_s.clear();
    cloud.times = PointTimes::kAbsent;
  });
}

Points SortedByRing(const Sweep& sweep) {
  std::vector<size_t> order(sweep.points.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](size_t i) { return sweep.ring[i]; });
  Points sorted;
  for (const size_t i : order) sorted.Append(sweep.points, i);
  return sorted;
}

TEST(Spin, PhasesFollowTheTrueTimesInEitherOrderAndDirection) {
  const Sweep sweep = std::get<TestCloud>(Drive(Cruise(0.1)).messages.back().content).sweep;
  Points mirrored = sweep.points;
  for (float& y : mirrored.y) y = -y;
  for (const Points& timed : {sweep.points, SortedByRing(sweep), mirrored}) {
    Points points = timed;
    const std::optional<Spin> spin = FindSpin(points);
    ASSERT_TRUE(spin);
    SetPhases(*spin, points);
    size_t wrong = 0;
    for (size_t i = 0; i < points.size(); ++i)
      wrong += std::abs(points.time_s[i] - (10 * timed.time_s[i])) > 0.005 ? 1 : 0;
    // Those on the seam itself may fall on either side.
    EXPECT_LE(wrong, 16);
  }
}

TEST(PointTimes, ComeFromAzimuthWhereverTheStampLies) {
  for (const double stamp_phase : {0.0, 0.5, 1.0}) {
    Drive drive(HandHeld(5));
    RemoveTimes(drive, stamp_phase);
    const Tracked tracked = drive.Track();
    EXPECT_EQ(tracked.Find("point_time_from_azimuth").count, 1);
    EXPECT_EQ(tracked.states.size(), 50);
    EXPECT_EQ(tracked.segments(), 1);
    EXPECT_LT(drive.Error(tracked, {3.5}), kGoodM) << stamp_phase;
  }
}

TEST(PointTimes, ComeFromAzimuthFromTheFirstSweepOfAStartInMotion) {
  Scenario scenario = Cruise(2);
  scenario.speed_mps = 6;
  Drive drive(scenario);
  RemoveTimes(drive, 0.5);
  const Tracked tracked = drive.Track();
  EXPECT_THAT(tracked.Codes(), ElementsAre("point_time_from_azimuth"));
  EXPECT_LT(drive.Error(tracked), kGoodM);
}

TEST(PointTimes, AreNeverMadeUpForInstantaneousClouds) {
  for (Scenario scenario : {HandHeld(4), Cruise(4)}) {
    scenario.speed_mps = 6;
    scenario.lidars[0].instantaneous = true;
    Drive drive(scenario);
    drive.EditClouds({}, [](TestCloud& cloud) { cloud.times = PointTimes::kConstant; });
    const Tracked constant = drive.Track();
    EXPECT_THAT(constant.Codes(), IsEmpty());
    RemoveTimes(drive, 0);
    const Tracked absent = drive.Track();
    EXPECT_THAT(absent.Codes(), ElementsAre("no_point_time"));
    EXPECT_EQ(absent.Bytes(), constant.Bytes());
  }
}

TEST(PointTimes, AreNotMadeUpWithoutASpinningPattern) {
  Scenario scenario = Cruise(1.5);
  scenario.lidars[0].pattern = simulation::ScanPattern::kRosette;
  Drive drive(scenario);
  RemoveTimes(drive, 0);
  drive.Set("lidar.azimuth_times", "from-stamp");
  EXPECT_THAT(drive.Track().Find("no_point_time").message, HasSubstr("not those of a spinning LiDAR"));
}

TEST(PointTimes, TheOptionDecidesWithoutATrial) {
  Drive drive(HandHeld(3));
  RemoveTimes(drive, 1);
  drive.Set("lidar.azimuth_times", "until-stamp");
  const Tracked tracked = drive.Track();
  EXPECT_THAT(tracked.Codes(), ElementsAre("point_time_from_azimuth"));
  EXPECT_LT(drive.Error(tracked), kGoodM);
  drive.Set("lidar.azimuth_times", "off");
  EXPECT_EQ(drive.Track().Find("point_time_from_azimuth").count, 0);
}

}  // namespace
}  // namespace fleetlio
