#include <gtest/gtest.h>

#include "tests/server/support/simulated.h"

namespace fleetlio::testing {
namespace {

// The root mean square of how much the velocity's error changes from one sweep to the next.
double VelocityJitterMps(const Simulated& rig, const std::vector<Correction>& corrections) {
  const auto error = [&](size_t i) {
    const NavState& state = corrections[i].belief.state;
    const NavState truth = rig.TrueState(state.time_ns);
    return Vector3d(state.T_odom_imu.rotation.conjugate() * state.velocity -
                    truth.T_odom_imu.rotation.conjugate() * truth.velocity);
  };
  double squares = 0;
  for (size_t i = 1; i < corrections.size(); ++i) squares += (error(i) - error(i - 1)).squaredNorm();
  return std::sqrt(squares / (corrections.size() - 1));
}

TEST(SemiElastic, VelocityIsSmootherThanWithAFixedBeginState) {
  const Simulated rig(Mounted(simulation::Motion::kMoving, 4));
  const std::vector<Correction> traditional = rig.Run("semi-elastic", {{"semi_elastic.mode", "traditional"}});
  EXPECT_LT(rig.DriftM(traditional), 0.2);
  EXPECT_LT(VelocityJitterMps(rig, rig.Run("semi-elastic")), 0.7 * VelocityJitterMps(rig, traditional));
}

TEST(SemiElastic, LearnsAWrongGyroscopeBiasThroughTheSlack) {
  Simulated rig(Mounted(simulation::Motion::kMoving, 9));
  const Vector3d jump(0, 0, 0.01);
  for (size_t i = rig.imu.size() / 5; i < rig.imu.size(); ++i) rig.imu[i].angular_velocity += jump;
  const NavState last = rig.Run("semi-elastic", {{"semi_elastic.gyroscope_bias_slack", "0.003"}}).back().belief.state;
  EXPECT_LT((last.gyroscope_bias - rig.TrueState(last.time_ns).gyroscope_bias - jump).norm(), 0.3 * jump.norm());
}

TEST(SemiElastic, UniformMotionDeskewsAVehicle) {
  const Simulated rig(Mounted(simulation::Motion::kMoving, 2));
  EXPECT_LT(rig.DriftM(rig.Run("semi-elastic", {{"semi_elastic.motion", "constant-velocity"}})), 0.06);
}

}  // namespace
}  // namespace fleetlio::testing
