#pragma once

#include <absl/functional/function_ref.h>

#include "server/inertial/state.h"

namespace fleetlio {

// A sweep's cost near a pose, as a function of Pose::Plus's step d: d' information d / 2 + gradient' d.
struct PoseEquations {
  Matrix6d information = Matrix6d::Zero();
  Vector6d gradient = Vector6d::Zero();

  PoseEquations& operator+=(const PoseEquations& other) {
    information += other.information;
    gradient += other.gradient;
    return *this;
  }
};

// Iterations are counted from 0.
using Linearizer = absl::FunctionRef<PoseEquations(const Pose& T_odom_imu, int iteration)>;

struct IterationLimits {
  int max_iterations = 5;
  // A smaller step ends the iteration, though never before `min_iterations`.
  double rotation_step_rad = 1e-4;
  double position_step_m = 1e-3;
  int min_iterations = 1;
};

struct Posterior {
  Belief belief;
  int iterations = 0;
};

// The most probable state, given the prior and a measurement of its pose, by Gauss-Newton; which is also the update of
// the iterated error-state Kalman filter. The covariance is reset to the tangent space of the result. Parts of the
// prior other than its pose may have no variance, and then stay as they are.
Posterior IterateUpdate(const Belief& prior, Linearizer linearize, const IterationLimits& limits);

// About the most that a point within 10 m moves between two poses.
double Displacement(const Pose& from, const Pose& to);

}  // namespace fleetlio
