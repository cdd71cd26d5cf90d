#include "tests/server/support/simulated.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "server/estimators/catalog.h"
#include "tests/support/files.h"

namespace fleetlio::testing {
namespace {

Pose ToPose(const Eigen::Isometry3d& isometry) { return {Quaterniond(isometry.linear()), isometry.translation()}; }

}  // namespace

const PluginRegistry& BuiltPlugins() {
  static const PluginRegistry registry({BuiltPluginDir()});
  return registry;
}

Simulated::Simulated(const simulation::Scenario& scenario) : simulation_(scenario) {
  for (size_t i = 0; i < simulation_.imu_count(); ++i) {
    const simulation::ImuSample sample = simulation_.ImuAt(i);
    imu_.push_back({sample.time_ns, sample.acceleration, sample.angular_velocity});
  }
}

std::vector<Sweep> Simulated::Sweeps() const {
  std::vector<Sweep> sweeps(simulation_.sweep_count());
  const bool instantaneous = simulation_.scenario().lidars[0].instantaneous;
  for (size_t i = 0; i < sweeps.size(); ++i) {
    const simulation::Sweep simulated = simulation_.SweepAt(i);
    sweeps[i] = {simulated.start_ns, instantaneous ? simulated.start_ns : simulated.end_ns};
    for (const simulation::Point& point : simulated.points) {
      sweeps[i].points.Append({point.x, point.y, point.z}, point.intensity, point.time_s);
      sweeps[i].ring.push_back(point.ring);
    }
  }
  return sweeps;
}

NavState Simulated::TrueState(Nanoseconds time_ns) const {
  const simulation::Truth truth = simulation_.TruthAt(time_ns);
  return {time_ns, ToPose(truth.T_world_imu), truth.velocity};
}

EstimatorContext Simulated::Context() const {
  return {BuiltPlugins().Find("").value(), ToPose(simulation_.scenario().lidars[0].T_imu_lidar)};
}

Initialization Simulated::Initialize(const std::vector<Sweep>& sweeps) const {
  const auto end = std::ranges::lower_bound(sweeps, sweeps[0].start_ns + kInitializationNs, {}, &Sweep::start_ns);
  return fleetlio::Initialize({sweeps.begin(), end}, imu_, Context());
}

std::unique_ptr<Estimator> Simulated::Start(std::string_view estimator, const std::vector<Sweep>& sweeps,
                                            const OptionValues& options) const {
  EstimatorCatalog catalog;
  EstimatorContext context = Context();
  OptionTable table;
  catalog.Declare(table);
  context.Declare(table);
  for (const auto& [name, text] : options) {
    if (const absl::Status status = table.Set(name, text); !status.ok()) throw std::invalid_argument(status.ToString());
  }
  return catalog.Find(estimator).value()->Make(context, Initialize(sweeps).start);
}

std::vector<Correction> Simulated::Feed(Estimator& estimator, std::span<const Sweep> sweeps) const {
  std::vector<Correction> corrections;
  for (const Sweep& sweep : sweeps) estimator.Update(sweep, imu_, corrections);
  return corrections;
}

double Simulated::WorstErrorM(const std::vector<Correction>& corrections) const {
  const NavState& first = corrections.at(0).belief.state;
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
