#pragma once

#include <Eigen/Geometry>

#include "client/simulation/scenario.h"

namespace fleetlio::simulation {

// The exact state of the IMU at one instant.
struct Truth {
  Eigen::Isometry3d T_world_imu;
  Eigen::Vector3d velocity;          // In the world frame.
  Eigen::Vector3d angular_velocity;  // In the IMU's frame.
  Eigen::Vector3d specific_force;    // In the IMU's frame. At rest it points up.
};

Truth TruthAfter(const Scenario& scenario, double elapsed_s);

// A lower bound on how close any route comes to this place, seen from above.
double DistanceToRoutes(const Eigen::Vector2d& place);

}  // namespace fleetlio::simulation
