#pragma once

#include <algorithm>
#include <numbers>
#include <string>
#include <utility>
#include <vector>

#include "server/geometry/so3.h"
#include "tests/server/support/simulated.h"

namespace fleetlio::testing {

template <class T>
std::string BytesOf(T& value) {
  std::string bytes;
  Archive::Writing(bytes)(value);
  return bytes;
}

// A recording whose estimators start from the true pose and velocity, so that odom is the world.
struct Drive : Simulated {
  explicit Drive(const simulation::Scenario& scenario) : Simulated(scenario) {
    const NavState truth = TrueState(sweeps[0].start_ns);
    start = Belief{{truth.time_ns, truth.T_odom_imu, truth.velocity}, 1e-6 * ErrorMatrix::Identity()};
    start->covariance.diagonal().segment<3>(kGyroscopeBias).setConstant(1e-5);
    start->covariance.diagonal().segment<3>(kAccelerometerBias).setConstant(1e-2);
  }

  double ErrorM(const Correction& correction) const {
    const NavState& state = correction.belief.state;
    return (state.T_odom_imu.translation - TrueState(state.time_ns).T_odom_imu.translation).norm();
  }

  double WorstErrorM(const std::vector<Correction>& corrections) const {
    double worst_m = 0;
    for (const Correction& correction : corrections) worst_m = std::max(worst_m, ErrorM(correction));
    return worst_m;
  }
};

// Two seconds at 2 m/s, turning, with a 10 Hz LiDAR.
inline const Drive& ShortDrive() {
  static const Drive drive({.motion = simulation::Motion::kMoving, .duration_s = 2});
  return drive;
}

// A parked rig with a narrow view, which turns on the spot by 130 degrees in the 0.6 s after its first two seconds.
inline Drive SharpTurn() {
  constexpr double kTurnRad = 2.27;
  constexpr double kTurnS = 0.6;
  constexpr double kCycle = 2 * std::numbers::pi;
  Drive drive({.motion = simulation::Motion::kParked,
               .duration_s = 5,
               .lidars = {{.beams = 32, .columns = 720, .max_range_m = 30}}});
  const Nanoseconds turn_ns = drive.sweeps[20].start_ns;
  const auto phase = [&](Nanoseconds time_ns) { return std::clamp(ToSeconds(time_ns - turn_ns) / kTurnS, 0.0, 1.0); };
  const Vector3d up = drive.TrueState(turn_ns).T_odom_imu.rotation.conjugate() * Vector3d::UnitZ();
  const auto turn_back = [&](double u) { return Exp(-kTurnRad * (u - std::sin(kCycle * u) / kCycle) * up); };
  for (ImuSample& sample : drive.imu) {
    sample.angular_velocity += kTurnRad / kTurnS * (1 - std::cos(kCycle * phase(sample.time_ns))) * up;
  }
  for (Sweep& sweep : drive.sweeps) {
    const Points around = std::exchange(sweep.points, {});
    sweep.ring.clear();
    for (size_t i = 0; i < around.size(); ++i) {
      // The points in view are spread over the whole sweep, as a solid-state sensor's are.
      const float time_s = static_cast<float>(i % 997) * 1e-4F;
      const Vector3d point = turn_back(phase(sweep.start_ns + FromSeconds(time_s))) * around[i];
      if (point.x() > std::abs(point.y())) sweep.points.Append(point, 0, time_s);
    }
  }
  return drive;
}

// The time from each correction to the next.
inline std::vector<Nanoseconds> StepsOf(const std::vector<Correction>& corrections) {
  std::vector<Nanoseconds> steps;
  for (size_t i = 1; i < corrections.size(); ++i) {
    steps.push_back(corrections[i].belief.state.time_ns - corrections[i - 1].belief.state.time_ns);
  }
  return steps;
}

}  // namespace fleetlio::testing
