#include "tests/server/smoothers/rig.h"

#include <algorithm>

#include "server/estimators/catalog.h"
#include "server/estimators/initializer.h"
#include "server/geometry/so3.h"
#include "server/map/plugin_registry.h"
#include "tests/support/files.h"

namespace fleetlio::testing {
namespace {

Pose ToPose(const Eigen::Isometry3d& transform) { return {Quaterniond(transform.linear()), transform.translation()}; }

Sweep ToSweep(const simulation::Sweep& simulated, const simulation::LidarModel& lidar) {
  Sweep sweep{simulated.start_ns, lidar.instantaneous ? simulated.start_ns : simulated.end_ns};
  for (const simulation::Point& point : simulated.points) {
    sweep.points.Append({point.x, point.y, point.z}, point.intensity, point.time_s);
    if (lidar.pattern == simulation::ScanPattern::kSpinning) sweep.ring.push_back(point.ring);
  }
  return sweep;
}

}  // namespace

Rig::Rig(const simulation::Scenario& scenario) : simulation_(scenario) {
  static const PluginRegistry plugins({BuiltPluginDir()});
  context.map_plugin = plugins.Find("hash-voxel").value();
  context.T_imu_lidar = ToPose(scenario.lidars[0].T_imu_lidar);
  for (size_t i = 0; i < simulation_.imu_count(); ++i) {
    const auto [time_ns, acceleration, angular_velocity] = simulation_.ImuAt(i);
    imu.push_back({time_ns, acceleration, angular_velocity});
  }
  for (size_t i = 0; i < simulation_.sweep_count(); ++i) {
    sweeps.push_back(ToSweep(simulation_.SweepAt(i), scenario.lidars[0]));
  }
}

NavState Rig::TruthAt(Nanoseconds time_ns) const {
  const simulation::Truth truth = simulation_.TruthAt(time_ns);
  const simulation::ImuModel& model = simulation_.scenario().imu;
  return {time_ns, ToPose(truth.T_world_imu), truth.velocity, model.gyroscope_bias, model.accelerometer_bias};
}

std::unique_ptr<Estimator> Rig::Make(std::string_view name, const Settings& settings) const {
  EstimatorCatalog catalog;
  OptionTable table;
  catalog.Declare(table);
  for (const auto& [key, value] : settings) EXPECT_EQ(table.Set(key, value), absl::OkStatus());
  Belief start = Initialize(std::span(sweeps).first(9), imu, context).start;
  start.state = start.state.Plus(start_error);
  return catalog.Find(name).value()->Make(context, start);
}

std::vector<Correction> Rig::Feed(Estimator& estimator, size_t begin, size_t end) const {
  std::vector<Correction> corrections;
  for (size_t i = begin; i < std::min(end, sweeps.size()); ++i) estimator.Update(sweeps[i], imu, corrections);
  return corrections;
}

std::vector<Correction> Rig::Run(std::string_view name, const Settings& settings) const {
  return Feed(*Make(name, settings));
}

double Rig::DriftM(std::span<const Correction> corrections) const {
  const NavState& first = corrections.front().belief.state;
  const Pose T_world_odom = TruthAt(first.time_ns).T_odom_imu * first.T_odom_imu.Inverse();
  double drift_m = 0;
  for (const Correction& correction : corrections) {
    const NavState& state = correction.belief.state;
    const Vector3d error = T_world_odom * state.T_odom_imu.translation - TruthAt(state.time_ns).T_odom_imu.translation;
    if (!error.allFinite()) return error.norm();
    drift_m = std::max(drift_m, error.norm());
  }
  return drift_m;
}

simulation::Scenario Mounted(simulation::Motion motion, double duration_s) {
  simulation::Scenario scenario{.motion = motion, .duration_s = duration_s};
  scenario.lidars[0].T_imu_lidar = Eigen::Translation3d(0.1, -0.05, 0.15) * Exp({0.05, -0.1, 0.7});
  return scenario;
}

void ExpectRestoredToGoOnIdentically(const Rig& rig, std::string_view name, const Settings& settings, size_t split) {
  const auto finish = [&](Estimator& estimator) {
    std::string bytes;
    Archive archive = Archive::Writing(bytes);
    for (Correction& correction : rig.Feed(estimator, split)) archive(correction.belief, correction.health);
    archive(estimator);
    return bytes;
  };
  const std::unique_ptr<Estimator> original = rig.Make(name, settings);
  rig.Feed(*original, 0, split);
  std::string saved;
  Archive::Writing(saved)(*original);
  const std::unique_ptr<Estimator> restored = rig.Make(name, settings);
  Archive::Reading(saved)(*restored);
  EXPECT_TRUE(finish(*original) == finish(*restored));
}

}  // namespace fleetlio::testing
