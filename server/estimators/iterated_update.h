#pragma once

#include <absl/functional/function_ref.h>

#include "server/inertial/state.h"

namespace fleetlio {

// A sweep's cost near a state, as a function of the first `kSize` components d of a step: d' information d / 2 +
// gradient' d.
template <int kSize>
struct Equations {
  Eigen::Matrix<double, kSize, kSize> information = Eigen::Matrix<double, kSize, kSize>::Zero();
  Eigen::Matrix<double, kSize, 1> gradient = Eigen::Matrix<double, kSize, 1>::Zero();

  Equations& operator+=(const Equations& other) {
    information += other.information;
    gradient += other.gradient;
    return *this;
  }
};

using PoseEquations = Equations<6>;
// With the velocity too, on which the deskewed points depend.
using MotionEquations = Equations<9>;

// Iterations are counted from 0.
using Linearizer = absl::FunctionRef<PoseEquations(const Pose& T_odom_imu, int iteration)>;
using MotionLinearizer = absl::FunctionRef<MotionEquations(const NavState& state, int iteration)>;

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

// The most probable state, given the prior and a measurement, by Gauss-Newton; which is also the update of the iterated
// error-state Kalman filter. The covariance is reset to the tangent space of the result. A part of the prior that has
// no variance stays as it is.
Posterior IterateMotionUpdate(const Belief& prior, MotionLinearizer linearize, const IterationLimits& limits);
Posterior IterateUpdate(const Belief& prior, Linearizer linearize, const IterationLimits& limits);

inline constexpr double kTypicalRangeM = 10;

// About the most that a point at the typical range moves between two poses.
double Displacement(const Pose& from, const Pose& to);

// About how far such a point may be from where a belief puts it, up to what matching can make good.
inline constexpr double kMostDoubtM = 1;
double DoubtOf(const Belief& belief);

}  // namespace fleetlio
