#pragma once

#include <algorithm>
#include <memory>
#include <numbers>
#include <string>
#include <utility>
#include <vector>

#include "client/simulation/simulation.h"
#include "server/estimators/catalog.h"
#include "server/geometry/so3.h"
#include "server/map/plugin_registry.h"
#include "tests/support/files.h"

namespace fleetlio::testing {

using Settings = std::vector<std::pair<std::string, std::string>>;

template <class T>
std::string BytesOf(T& value) {
  std::string bytes;
  Archive::Writing(bytes)(value);
  return bytes;
}

// A simulated recording, which a test may alter before an estimator runs over it from the true start.
struct Drive {
  explicit Drive(const simulation::Scenario& scenario) : source(scenario) {
    for (size_t i = 0; i < source.imu_count(); ++i) {
      const auto [time_ns, acceleration, angular_velocity] = source.ImuAt(i);
      imu.push_back({time_ns, acceleration, angular_velocity});
    }
    for (size_t i = 0; i < source.sweep_count(); ++i) {
      const simulation::Sweep seen = source.SweepAt(i);
      Sweep& sweep = sweeps.emplace_back();
      sweep.start_ns = seen.start_ns;
      sweep.end_ns = scenario.lidars[0].instantaneous ? seen.start_ns : seen.end_ns;
      for (const simulation::Point& p : seen.points) sweep.points.Append({p.x, p.y, p.z}, p.intensity, p.time_s);
    }
  }

  std::unique_ptr<Estimator> Make(std::string_view name, const Settings& settings = {}) const {
    static const PluginRegistry plugins({BuiltPluginDir()});
    EstimatorCatalog catalog;
    OptionTable table;
    catalog.Declare(table);
    for (const auto& [option, value] : settings) EXPECT_EQ(table.Set(option, value), absl::OkStatus());
    const simulation::Truth truth = source.TruthAt(sweeps[0].start_ns);
    Belief start{{sweeps[0].start_ns,
                  {Quaterniond(truth.T_world_imu.linear()), truth.T_world_imu.translation()},
                  truth.velocity},
                 1e-6 * ErrorMatrix::Identity()};
    start.covariance.diagonal().segment<3>(kGyroscopeBias).setConstant(1e-5);
    start.covariance.diagonal().segment<3>(kAccelerometerBias).setConstant(1e-2);
    return catalog.Find(name).value()->Make({plugins.Find("hash-voxel").value()}, start);
  }

  std::vector<Correction> Feed(Estimator& estimator, size_t first_sweep, size_t end_sweep) const {
    std::vector<Correction> corrections;
    for (size_t i = first_sweep; i < end_sweep; ++i) {
      estimator.Update(sweeps[i], imu, corrections);
      EXPECT_EQ(corrections.back().belief.state.time_ns, sweeps[i].end_ns);
    }
    return corrections;
  }

  std::vector<Correction> Run(std::string_view name, const Settings& settings = {}) const {
    return Feed(*Make(name, settings), 0, sweeps.size());
  }

  double ErrorM(const Correction& correction) const {
    const NavState& state = correction.belief.state;
    return (state.T_odom_imu.translation - source.TruthAt(state.time_ns).T_world_imu.translation()).norm();
  }

  double WorstErrorM(const std::vector<Correction>& corrections) const {
    double worst_m = 0;
    for (const Correction& correction : corrections) worst_m = std::max(worst_m, ErrorM(correction));
    return worst_m;
  }

  simulation::Simulation source;
  std::vector<ImuSample> imu;
  std::vector<Sweep> sweeps;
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
  const Vector3d up = drive.source.TruthAt(turn_ns).specific_force.normalized();
  const auto turn_back = [&](double u) { return Exp(-kTurnRad * (u - std::sin(kCycle * u) / kCycle) * up); };
  for (ImuSample& sample : drive.imu) {
    sample.angular_velocity += kTurnRad / kTurnS * (1 - std::cos(kCycle * phase(sample.time_ns))) * up;
  }
  for (Sweep& sweep : drive.sweeps) {
    const Points around = std::exchange(sweep.points, {});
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
