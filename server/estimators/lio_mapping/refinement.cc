#include "server/estimators/lio_mapping/refinement.h"

#include "server/geometry/so3.h"

namespace fleetlio {
namespace {

// The cost of turning what the odometry takes for up away from the map's z axis. The heading is free.
PoseEquations TiltEquations(const Pose& pose, const Belief& odometry, double weight) {
  const Vector3d up = pose.rotation * (odometry.state.T_odom_imu.rotation.conjugate() * Vector3d::UnitZ());
  const double information = weight * 2 / odometry.covariance.diagonal().segment<2>(kRotation).sum();
  PoseEquations equations;
  equations.information.diagonal().head<2>().setConstant(information);
  equations.gradient.head<3>() = information * Log(RotationBetween(Vector3d::UnitZ(), up));
  return equations;
}

}  // namespace

Registration RefineOnMap(const Belief& prior, const Belief& odometry, double tilt_weight, FeaturePlanes features,
                         const Map& map) {
  const auto linearize = [&](const Pose& pose, int /*iteration*/) {
    features.Match(map, pose);
    PoseEquations equations = features.Linearize(pose);
    return equations += TiltEquations(pose, odometry, tilt_weight);
  };
  const Posterior posterior = IterateUpdate(prior, linearize, {.max_iterations = 10});
  // The map corrects the pose alone. The velocity, the biases and gravity stay the odometry's.
  return {{WithPose(odometry.state, posterior.belief.state.T_odom_imu), posterior.belief.covariance},
          features.Weigh(posterior.iterations)};
}

NavState WithPose(NavState state, const Pose& T_other_imu) {
  const Quaterniond turn = T_other_imu.rotation * state.T_odom_imu.rotation.conjugate();
  state.T_odom_imu = T_other_imu;
  state.velocity = turn * state.velocity;
  state.gravity = turn * state.gravity;
  return state;
}

}  // namespace fleetlio
