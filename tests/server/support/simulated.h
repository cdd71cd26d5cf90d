#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "client/simulation/simulation.h"
#include "server/estimators/estimator.h"
#include "server/estimators/initializer.h"
#include "server/map/plugin_registry.h"

namespace fleetlio::testing {

const PluginRegistry& BuiltPlugins();

using OptionValues = std::map<std::string, std::string>;

// A simulated recording in the server's types.
class Simulated {
 public:
  explicit Simulated(const simulation::Scenario& scenario);

  Nanoseconds start_ns() const { return simulation_.scenario().start_ns; }
  const std::vector<ImuSample>& imu() const { return imu_; }
  std::vector<Sweep> Sweeps() const;
  NavState TrueState(Nanoseconds time_ns) const;

  // With the true extrinsic and the default plugin.
  EstimatorContext Context() const;
  Initialization Initialize(const std::vector<Sweep>& sweeps) const;
  std::unique_ptr<Estimator> Start(std::string_view estimator, const std::vector<Sweep>& sweeps,
                                   const OptionValues& options = {}) const;
  std::vector<Correction> Feed(Estimator& estimator, std::span<const Sweep> sweeps) const;

  // The largest error of position, once the first pose is laid on the truth.
  double WorstErrorM(const std::vector<Correction>& corrections) const;

 private:
  simulation::Simulation simulation_;
  std::vector<ImuSample> imu_;
};

}  // namespace fleetlio::testing
