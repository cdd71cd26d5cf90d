#include "tests/server/support/simulated.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "server/estimators/catalog.h"
#include "server/geometry/so3.h"
#include "tests/support/files.h"

namespace fleetlio::testing {

const PluginRegistry& BuiltPlugins() {
  static const PluginRegistry registry({BuiltPluginDir()});
  return registry;
}

std::vector<std::string> EstimatorNames() {
  const EstimatorCatalog catalog;
  std::vector<std::string> names;
  for (const auto& recipe : catalog.recipes()) names.emplace_back(recipe->name());
  return names;
}

Pose ToPose(const Eigen::Isometry3d& isometry) { return {Quaterniond(isometry.linear()), isometry.translation()}; }

simulation::Scenario Mounted(simulation::Motion motion, double duration_s) {
  simulation::Scenario scenario{.motion = motion, .duration_s = duration_s};
  scenario.lidars[0].T_imu_lidar = Eigen::Translation3d(0.1, -0.05, 0.15) * Exp({0.05, -0.1, 0.7});
  return scenario;
}

Simulated::Simulated(const simulation::Scenario& scenario)
    : context{BuiltPlugins().Find("").value(), ToPose(scenario.lidars[0].T_imu_lidar)}, simulation_(scenario) {
  for (size_t i = 0; i < simulation_.imu_count(); ++i) {
    const simulation::ImuSample sample = simulation_.ImuAt(i);
    imu.push_back({sample.time_ns, sample.acceleration, sample.angular_velocity});
  }
  const simulation::LidarModel& lidar = scenario.lidars[0];
  for (size_t i = 0; i < simulation_.sweep_count(); ++i) {
    const simulation::Sweep seen = simulation_.SweepAt(i);
    Sweep& sweep = sweeps.emplace_back(Sweep{seen.start_ns, lidar.instantaneous ? seen.start_ns : seen.end_ns});
    for (const simulation::Point& point : seen.points) {
      sweep.points.Append({point.x, point.y, point.z}, point.intensity, point.time_s);
      if (lidar.pattern == simulation::ScanPattern::kSpinning) sweep.ring.push_back(point.ring);
    }
  }
}

NavState Simulated::TrueState(Nanoseconds time_ns) const {
  const simulation::Truth truth = simulation_.TruthAt(time_ns);
  const simulation::ImuModel& model = simulation_.scenario().imu;
  return {time_ns, ToPose(truth.T_world_imu), truth.velocity, model.gyroscope_bias, model.accelerometer_bias};
}

Initialization Simulated::Initialize() const {
  const auto end = std::ranges::lower_bound(sweeps, sweeps[0].start_ns + kInitializationNs, {}, &Sweep::start_ns);
  return fleetlio::Initialize({sweeps.begin(), end}, imu, context);
}

std::unique_ptr<Estimator> Simulated::Make(std::string_view estimator, const OptionValues& options) const {
  EstimatorCatalog catalog;
  OptionTable table;
  catalog.Declare(table);
  for (const auto& [name, text] : options) {
    if (const absl::Status status = table.Set(name, text); !status.ok()) throw std::invalid_argument(status.ToString());
  }
  return catalog.Find(estimator).value()->Make(context, start ? *start : Initialize().start);
}

std::vector<Correction> Simulated::Feed(Estimator& estimator, size_t begin, size_t end) const {
  std::vector<Correction> corrections;
  for (size_t i = begin; i < std::min(end, sweeps.size()); ++i) {
    estimator.Update(sweeps[i], imu, corrections);
    EXPECT_EQ(corrections.back().belief.state.time_ns, sweeps[i].end_ns);
  }
  return corrections;
}

std::vector<Correction> Simulated::Run(std::string_view estimator, const OptionValues& options) const {
  return Feed(*Make(estimator, options));
}

double Simulated::DriftM(std::span<const Correction> corrections) const {
  const NavState& first = corrections.front().belief.state;
  const Pose T_world_odom = TrueState(first.time_ns).T_odom_imu * first.T_odom_imu.Inverse();
  double worst = 0;
  for (const Correction& correction : corrections) {
    const NavState& state = correction.belief.state;
    const double error = (T_world_odom * state.T_odom_imu).Minus(TrueState(state.time_ns).T_odom_imu).tail<3>().norm();
    if (std::isnan(error)) return error;
    worst = std::max(worst, error);
  }
  return worst;
}

}  // namespace fleetlio::testing
