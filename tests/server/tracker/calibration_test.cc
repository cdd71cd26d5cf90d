#include <numbers>
#include <sstream>

#include "server/geometry/so3.h"
#include "tests/server/tracker/drive.h"

namespace fleetlio {
namespace {

constexpr double kDegree = std::numbers::pi / 180;

std::istringstream After(const std::string& message, std::string_view words) {
  const size_t place = message.find(words);
  EXPECT_NE(place, std::string::npos) << message;
  return std::istringstream(place == std::string::npos ? "" : message.substr(place + words.size()));
}

double SuggestedOffset(const Diagnostic& diagnostic) {
  double offset_s = NAN;
  After(diagnostic.message, "dd ") >> offset_s;
  return offset_s;
}

Pose SuggestedExtrinsic(const Diagnostic& diagnostic) {
  Pose pose;
  auto& [q, t] = pose;
  After(diagnostic.message, "--extrinsic \"") >> t.x() >> t.y() >> t.z() >> q.x() >> q.y() >> q.z() >> q.w();
  return pose;
}

TEST(ImuUnits, AccelerationInGIsInferred) {
  Drive drive(Cruise(2));
  drive.EditImu({}, [](ImuSample& sample) { sample.acceleration /= kStandardGravity; });
  const Tracked tracked = drive.Track();
  EXPECT_THAT(tracked.Codes(), ElementsAre("acceleration_in_g"));
  EXPECT_LT(drive.Error(tracked), kGoodM);
  drive.Set("imu.acceleration_unit", "m/s^2");
  EXPECT_EQ(drive.Track().Find("acceleration_implausible").severity, Severity::kError);
}

TEST(ImuUnits, ABadStartDoesNotFixTheAccelerometersUnit) {
  Drive drive(Cruise(8));
  drive.EditImu({0, 1}, [](ImuSample& sample) { sample.acceleration /= kStandardGravity; });
  EXPECT_LT(drive.Error(drive.Track(), {6.5}), kGoodM);
}

TEST(ImuUnits, AccelerationWithoutGravityIsAnError) {
  Drive drive(Cruise(1));
  drive.EditImu({}, [](ImuSample& sample) { sample.acceleration.z() -= kStandardGravity; });
  EXPECT_EQ(drive.Track().Find("acceleration_implausible").severity, Severity::kError);
}

TEST(ImuUnits, DegreesAreCorrectedBeforeTheFirstPoseAtRestOrMoving) {
  for (const Scenario& scenario : {Cruise(3), HandHeld(3)}) {
    Drive drive(scenario);
    drive.EditImu({}, [](ImuSample& sample) { sample.angular_velocity /= kDegree; });
    const Tracked tracked = drive.Track();
    EXPECT_THAT(tracked.Codes(), ElementsAre("gyroscope_in_degrees"));
    EXPECT_LT(drive.Error(tracked), kGoodM);
    drive.Set("imu.gyroscope_unit", "deg/s");
    EXPECT_THAT(drive.Track().Codes(), IsEmpty());
  }
}

TEST(ImuUnits, DegreesThatOnlyMotionShowsAreCorrectedThen) {
  Scenario scenario = HandHeld(5);
  scenario.imu = simulation::ImuModel::Exact();
  Drive drive(scenario);
  drive.EditImu({}, [](ImuSample& sample) { sample.angular_velocity /= kDegree; });
  const Tracked tracked = drive.Track();
  EXPECT_EQ(tracked.Find("gyroscope_in_degrees").count, 1);
  EXPECT_EQ(tracked.states.size(), 50);
  EXPECT_LT(drive.Error(tracked, {2.6}), kGoodM);
  drive.Set("imu.gyroscope_unit", "rad/s");
  EXPECT_EQ(drive.Track().Find("gyroscope_mismatch").severity, Severity::kError);
}

TEST(ImuUnits, AHugeBiasThatWasTakenForDegreesIsTakenBack) {
  Scenario scenario = HandHeld(6);
  scenario.imu.gyroscope_bias = {0.05, -0.04, 0.03};
  const Drive drive(scenario);
  EXPECT_THAT(drive.Track().Find("gyroscope_in_degrees").message, HasSubstr("rad/s again"));
}

TEST(ImuUnits, ARepeatedCloudDoesNotOverturnAProvenUnit) {
  Drive drive(HandHeld(6));
  std::optional<Points> frozen;
  drive.EditClouds({3.5},
                   [&](TestCloud& cloud) { cloud.sweep.points = *(frozen = frozen.value_or(cloud.sweep.points)); });
  EXPECT_EQ(drive.Track().Find("gyroscope_in_degrees").count, 0);
}

TEST(Saturation, IsNamedWithItsAxis) {
  Drive drive(HandHeld(3.5));
  drive.EditImu(
      {}, [](ImuSample& sample) { sample.angular_velocity.y() = std::clamp(sample.angular_velocity.y(), -0.8, 0.8); });
  EXPECT_THAT(drive.Track().Find("imu_saturated").message, HasSubstr("gyroscope's y axis"));
}

TEST(TimeOffset, IsFoundForEveryEstimator) {
  for (const auto& [estimator, offset_s] :
       {std::pair("", 0.01), {"", -0.06}, {"", 0.15}, {"", 0.4}, {"ig-lio", 0.03}}) {
    Drive drive(HandHeld(9));
    drive.config.estimator = estimator;
    drive.ShiftImuClock(-offset_s);
    const Tracked tracked = drive.Track();
    EXPECT_NEAR(SuggestedOffset(tracked.Find("time_offset")), offset_s, 0.003) << estimator;
    EXPECT_LT(drive.Error(tracked, {7}), kGoodM) << estimator << offset_s;
  }
}

TEST(TimeOffset, StaysAtExactlyZeroWhenTheClocksAreRight) {
  const Scenario parked_and_shaking{
      .motion = simulation::Motion::kParked, .duration_s = 30, .imu = {.rate_hz = 50, .gyroscope_noise_radps = 0.02}};
  for (Scenario scenario : {HandHeld(6), Cruise(6), parked_and_shaking}) {
    scenario.lidars[0].columns = 120;
    Drive drive(scenario);
    const Tracked estimated = drive.Track();
    drive.Set("imu.estimate_time_offset", "false");
    EXPECT_EQ(estimated.Bytes(), drive.Track().Bytes());
  }
}

TEST(TimeOffset, IsNamedWhenItMayNotBeCorrected) {
  Drive drive(HandHeld(6));
  drive.ShiftImuClock(0.2);
  drive.Set("imu.estimate_time_offset", "false");
  const Tracked tracked = drive.Track();
  EXPECT_NEAR(SuggestedOffset(tracked.Find("time_offset_uncorrected")), -0.2, 0.015);
  EXPECT_EQ(tracked.Find("time_offset").count, 0);
}

TEST(Extrinsic, AWrongOneIsNamedWithTheRightOne) {
  const std::tuple<Scenario, Vector3d, double> cases[] = {{HandHeld(6), {0, 0, 90}, 0.01},
                                                          {HandHeld(6), {20, -30, 10}, 2},
                                                          {Cruise(6), {180, 0, 0}, 0.01},
                                                          {Cruise(6), {0, 0, 180}, 0.01}};
  for (auto [scenario, turn_deg, tolerance_deg] : cases) {
    const Quaterniond R_imu_lidar = Exp(turn_deg * kDegree);
    scenario.R_body_imu = R_imu_lidar.conjugate();
    scenario.lidars[0].T_imu_lidar.linear() = R_imu_lidar.toRotationMatrix();
    Drive drive(scenario);
    drive.config.lidars[0].T_imu_lidar = Pose{};
    const Tracked tracked = drive.Track();
    EXPECT_NE(tracked.tracker->health(), Health::kTracking);
    const Diagnostic diagnostic = tracked.Find("extrinsic_mismatch");
    EXPECT_EQ(diagnostic.severity, Severity::kError);
    EXPECT_LT(SuggestedExtrinsic(diagnostic).rotation.angularDistance(R_imu_lidar), tolerance_deg * kDegree)
        << turn_deg.transpose() << diagnostic.message;
  }
}

TEST(Extrinsic, AMirroredGyroscopeIsNotBlamedOnIt) {
  Drive drive(HandHeld(9));
  drive.EditImu({}, [](ImuSample& sample) { sample.angular_velocity.y() *= -1; });
  EXPECT_THAT(drive.Track().Find("gyroscope_mismatch").message, HasSubstr("right-handed"));
}

TEST(Presets, FollowFramesLayoutAndFieldOfView) {
  using enum simulation::ScanPattern;
  const std::tuple<const char*, const char*, bool, simulation::ScanPattern, const char*> cases[] = {
      {"robot/os_lidar", "robot/os_imu", false, kSpinning,
       "ouster-lidar and its built-in IMU, \"-0.00625 0.01178 0.02854 0 0 1 0\""},
      {"os_sensor", "", false, kSpinning, "ouster-sensor"},
      {"livox_frame", "livox_frame", false, kSpinning, "livox-mid-360"},
      {"front", "front", true, kRosette, "livox-avia"},
      {"unilidar_lidar", "unilidar_imu", false, kSpinning, "unitree"},
      {"os_lidar", "xsens", false, kSpinning, nullptr},
      {"velodyne", "imu", false, kSpinning, nullptr}};
  for (const auto& [lidar_frame, imu_frame, livox_layout, pattern, preset] : cases) {
    Scenario scenario = Cruise(0.1);
    scenario.lidars[0].pattern = pattern;
    Drive drive(scenario);
    drive.config.lidars.clear();
    drive.lidar_frame = lidar_frame;
    drive.imu_frame = imu_frame;
    if (livox_layout) drive.field_names = {"x", "y", "z", "tag", "line"};
    const Tracked tracked = drive.Track();
    EXPECT_THAT(tracked.Codes(), ElementsAre(preset ? "extrinsic_preset" : "extrinsic_assumed")) << lidar_frame;
    EXPECT_THAT(tracked.Find("extrinsic_preset").message, HasSubstr(preset ? preset : ""));
  }
}

TEST(Presets, AreUsedUnlessOverridden) {
  Scenario scenario = HandHeld(3);
  scenario.lidars[0].T_imu_lidar =
      Eigen::Translation3d(-0.006253, 0.011775, 0.028535) * Exp(Vector3d(0, 0, 180 * kDegree));
  Drive drive(scenario);
  drive.lidar_frame = "os_sensor";
  drive.imu_frame = "os_imu";
  EXPECT_THAT(drive.Track().Codes(), IsEmpty());
  drive.config.lidars.clear();
  drive.Set("lidar.preset", "ouster-lidar");
  EXPECT_LT(drive.Error(drive.Track()), kGoodM);
}

}  // namespace
}  // namespace fleetlio
