#include <gtest/gtest.h>

#include <algorithm>
#include <numbers>

#include "server/geometry/so3.h"
#include "tests/server/support/simulated.h"

namespace fleetlio::testing {
namespace {

constexpr double kDegree = std::numbers::pi / 180;

// Makes the context's extrinsic wrong by a turn, and returns the true one.
Pose Misalign(Simulated& rig, double angle_rad) {
  const Pose truth = rig.context.T_imu_lidar;
  rig.context.T_imu_lidar.rotation = Exp(angle_rad * Vector3d(1, -2, 2).normalized()) * truth.rotation;
  return truth;
}

double RotationErrorRad(const Correction& correction, const Pose& truth) {
  return correction.T_imu_lidar.value().Minus(truth).head<3>().norm();
}

// The angle between where a state's frame and the world have their z axis, as the IMU sees them.
double TiltRad(const Simulated& rig, const NavState& state) {
  const auto up = [](const NavState& of) { return Vector3d(of.T_odom_imu.rotation.conjugate() * Vector3d::UnitZ()); };
  return (up(state) - up(rig.TrueState(state.time_ns))).norm();
}

TEST(LioMapping, RecoversAnExtrinsicThatIsFiveDegreesOff) {
  Simulated rig(Mounted(simulation::Motion::kHandHeld, 6));
  const Pose truth = Misalign(rig, 5 * kDegree);
  const std::vector<Correction> refined = rig.Run("lio-mapping");
  EXPECT_LT(RotationErrorRad(refined.back(), truth), 0.3 * kDegree);

  const std::vector<Correction> fixed = rig.Run("lio-mapping", {{"lio_mapping.extrinsic", "fixed"}});
  EXPECT_NEAR(RotationErrorRad(fixed.back(), truth), 5 * kDegree, 1e-9);
  EXPECT_LT(rig.DriftM(std::span(refined).last(20)), rig.DriftM(std::span(fixed).last(20)) / 3);
}

TEST(LioMapping, RecoversALeverArmUnlessItsPriorHoldsIt) {
  Simulated rig(Mounted(simulation::Motion::kHandHeld, 6));
  const Vector3d truth = rig.context.T_imu_lidar.translation;
  rig.context.T_imu_lidar.translation += Vector3d(0.2, -0.2, 0.1);
  const auto error_m = [&](const std::string& sigma) {
    const Correction last = rig.Run("lio-mapping", {{"lio_mapping.extrinsic_translation_sigma", sigma}}).back();
    return (last.T_imu_lidar->translation - truth).norm();
  };
  EXPECT_LT(error_m("10"), 0.05);
  EXPECT_NEAR(error_m("1e-5"), 0.3, 0.001);
}

TEST(LioMapping, DoesNotBlameABadStartOnTheExtrinsic) {
  Simulated rig(Mounted(simulation::Motion::kMoving, 2));
  rig.start = rig.Initialize().start;
  rig.start->state = rig.start->state.Plus(0.1 * ErrorVector::Unit(kRotation) + 0.7 * ErrorVector::Unit(kVelocity + 1));
  EXPECT_LT(RotationErrorRad(rig.Run("lio-mapping").back(), rig.context.T_imu_lidar), 0.5 * kDegree);
}

TEST(LioMapping, FindsAnUnknownRotationFromMotionAndThenTracks) {
  for (const double angle : {60 * kDegree, 170 * kDegree}) {
    Simulated rig(Mounted(simulation::Motion::kHandHeld, 7));
    const Pose truth = Misalign(rig, angle);
    const std::vector<Correction> corrections = rig.Run("lio-mapping", {{"lio_mapping.extrinsic", "unknown"}});
    EXPECT_EQ(corrections[10].health, Health::kInitializing);
    EXPECT_EQ(corrections.back().health, Health::kTracking);
    EXPECT_LT(RotationErrorRad(corrections.back(), truth), 0.5 * kDegree);
    EXPECT_LT(rig.DriftM(std::span(corrections).last(15)), 0.05);
    EXPECT_LT(TiltRad(rig, corrections.back().belief.state), 3 * kDegree);
  }
}

TEST(LioMapping, DoesNotGuessAnUnknownRotationWithoutTurns) {
  Simulated rig(Mounted(simulation::Motion::kParked, 3));
  Misalign(rig, 60 * kDegree);
  for (const Correction& correction : rig.Run("lio-mapping", {{"lio_mapping.extrinsic", "unknown"}})) {
    EXPECT_EQ(correction.health, Health::kInitializing);
  }
}

TEST(LioMapping, DeskewingMattersWhenTheRigSwings) {
  const Simulated rig(Mounted(simulation::Motion::kHandHeld, 4));
  EXPECT_LT(rig.DriftM(rig.Run("lio-mapping")),
            rig.DriftM(rig.Run("lio-mapping", {{"lio_mapping.deskew", "false"}})) / 2);
}

TEST(LioMapping, RotationConstraintLevelsAMapThatBeganTilted) {
  simulation::Scenario scenario = Mounted(simulation::Motion::kHandHeld, 6);
  scenario.imu.accelerometer_bias = {0.15, -0.15, 0};
  const Simulated rig(scenario);
  const auto tilt_rad = [&](const std::string& weight) {
    return TiltRad(rig, rig.Run("lio-mapping", {{"lio_mapping.tilt_weight", weight}}).back().belief.state);
  };
  EXPECT_LT(tilt_rad("1e4"), tilt_rad("0") / 2);
}

}  // namespace
}  // namespace fleetlio::testing
