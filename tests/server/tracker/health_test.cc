#include "client/simulation/random.h"
#include "tests/server/tracker/drive.h"

namespace fleetlio {
namespace {

void Blind(TestCloud& cloud) { cloud = {cloud.lidar, {cloud.sweep.start_ns, cloud.sweep.start_ns}}; }

void FillWithNoise(TestCloud& cloud) {
  simulation::Random random{static_cast<uint64_t>(cloud.sweep.start_ns)};
  Points& points = cloud.sweep.points;
  for (size_t i = 0; i < points.size(); ++i) {
    const Eigen::Vector3f point = (points[i].normalized() * random.Uniform(1, 40)).cast<float>();
    points.x[i] = point.x();
    points.y[i] = point.y();
    points.z[i] = point.z();
  }
}

void ExpectLostAndUnmapped(const Drive& drive, const Tracked& tracked, Span span) {
  for (const TrackState& state : tracked.states) {
    if (!span.Holds(drive.SecondsAt(state))) continue;
    EXPECT_EQ(state.health, Health::kLost) << drive.SecondsAt(state);
    EXPECT_NE(state.health_reason, "");
  }
  // A sweep's delta comes just before its state.
  for (const size_t index : tracked.states_before_delta) {
    EXPECT_FALSE(span.Holds(drive.SecondsAt(tracked.states[std::min(index, tracked.states.size() - 1)])));
  }
}

TEST(Health, AShortOutageIsLostWritesNoMapAndRelocks) {
  for (const auto& outage : {Blind, FillWithNoise}) {
    Drive drive(Cruise(4));
    drive.config.outputs.map_deltas = true;
    drive.EditClouds({2, 3}, outage);
    const Tracked tracked = drive.Track();
    ExpectLostAndUnmapped(drive, tracked, {2, 3});
    EXPECT_EQ(tracked.Find("tracking_lost").count, 10);
    EXPECT_EQ(tracked.segments(), 1);
    EXPECT_EQ(tracked.tracker->health(), Health::kTracking);
    EXPECT_LT(drive.Error(tracked), kGoodM);
  }
}

TEST(Health, ALongOutageOnNewGroundEndsInANewSegmentWithoutAJump) {
  for (const auto& outage : {Blind, FillWithNoise}) {
    Scenario scenario = Cruise(11);
    scenario.new_ground = true;
    scenario.speed_mps = 10;
    scenario.lidars[0].max_range_m = 30;
    Drive drive(scenario);
    drive.config.outputs.map_deltas = true;
    drive.EditClouds({1.5, 8}, outage);
    const Tracked tracked = drive.Track();
    ExpectLostAndUnmapped(drive, tracked, {1.5, 8});
    EXPECT_EQ(tracked.states.size(), 110);
    EXPECT_EQ(tracked.segments(), 2);
    EXPECT_EQ(std::ranges::count_if(tracked.deltas, &MapDelta::cleared), 1);
    EXPECT_NE(tracked.tracker->health(), Health::kLost);
    EXPECT_LT(drive.Error(tracked, {9.5}), 2 * kGoodM);
    const auto first = std::ranges::find(tracked.states, 1, &TrackState::segment);
    ASSERT_NE(first, tracked.states.end());
    const Vector6d step = first->state.T_odom_imu.Minus(first[-1].state.T_odom_imu);
    EXPECT_LT((step.tail<3>() - 0.1 * first->state.velocity).norm(), 0.1);
    EXPECT_LT(std::abs(step[2]), 0.06);
  }
}

TEST(Health, ALostPositionDoesNotFlyAway) {
  Drive drive(Cruise(12));
  drive.EditClouds({1.5}, Blind);
  const Tracked tracked = drive.Track();
  EXPECT_EQ(tracked.tracker->health(), Health::kLost);
  EXPECT_EQ(tracked.states.back().state.T_odom_imu.translation, tracked.states[70].state.T_odom_imu.translation);
  EXPECT_GT(tracked.states.back().covariance(0, 0), 4 * tracked.states[70].covariance(0, 0));
}

TEST(Health, ALidarThatIsBlindAtFirstIsTrackedOnceItSees) {
  Drive drive(Cruise(4));
  drive.EditClouds({0, 1.5}, Blind);
  const Tracked tracked = drive.Track();
  EXPECT_EQ(tracked.tracker->health(), Health::kTracking);
  EXPECT_LT(drive.Error(tracked, {3}), kGoodM);
}

TEST(Health, ATunnelIsDegradedAlongItsAxisWhereTheCovarianceGrows) {
  const Drive drive({.scene = simulation::Scene::kTunnel, .duration_s = 6});
  const Tracked tracked = drive.Track();
  const TrackState& last = tracked.states.back();
  ASSERT_EQ(last.health, Health::kDegraded);
  ASSERT_TRUE(last.match->weak_direction);
  EXPECT_GT(std::abs(last.match->weak_direction->x()), 0.99);
  EXPECT_THAT(last.health_reason, HasSubstr("(1.00, "));
  EXPECT_THAT(last.health_reason, HasSubstr("x axis"));
  EXPECT_GT(last.covariance(0, 0), 4 * tracked.states[20].covariance(0, 0));
  EXPECT_GT(last.covariance(0, 0), 100 * last.covariance(2, 2));
  EXPECT_THAT(tracked.Codes(), IsEmpty());
  EXPECT_GT(tracked.Find("weak_geometry").count, 50);
}

TEST(Health, AnEstimatorThatCannotStartSaysWhatItWaitsFor) {
  Drive drive({.motion = simulation::Motion::kParked, .duration_s = 11, .lidars = {{.columns = 120}}});
  drive.config.estimator = "lio-mapping";
  drive.Set("lio_mapping.extrinsic", "unknown");
  EXPECT_THAT(drive.Track().Find("still_initializing").message, HasSubstr("turns about two axes"));
}

}  // namespace
}  // namespace fleetlio
