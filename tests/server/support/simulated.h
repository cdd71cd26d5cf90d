#pragma once

#include <map>
#include <memory>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include "client/simulation/simulation.h"
#include "server/estimators/estimator.h"
#include "server/estimators/initializer.h"
#include "server/map/plugin_registry.h"

namespace fleetlio::testing {

const PluginRegistry& BuiltPlugins();
std::vector<std::string> EstimatorNames();

Pose ToPose(const Eigen::Isometry3d& isometry);

// A scenario whose LiDAR is turned and set off from the IMU.
simulation::Scenario Mounted(simulation::Motion motion, double duration_s);

using OptionValues = std::map<std::string, std::string>;

// A simulated recording in the server's types, which a test may alter before an estimator runs over it.
class Simulated {
 public:
  explicit Simulated(const simulation::Scenario& scenario);

  Nanoseconds start_ns() const { return simulation_.scenario().start_ns; }
  NavState TrueState(Nanoseconds time_ns) const;

  Initialization Initialize() const;
  std::unique_ptr<Estimator> Make(std::string_view estimator, const OptionValues& options = {}) const;
  // The sweeps from `begin` up to `end`.
  std::vector<Correction> Feed(Estimator& estimator, size_t begin = 0, size_t end = SIZE_MAX) const;
  std::vector<Correction> Run(std::string_view estimator, const OptionValues& options = {}) const;

  // The largest error of position, once the first pose is laid on the truth.
  double DriftM(std::span<const Correction> corrections) const;

  std::vector<ImuSample> imu;
  std::vector<Sweep> sweeps;
  EstimatorContext context;     // with the true extrinsic and the default plugin
  std::optional<Belief> start;  // instead of what the initialisation finds

 private:
  simulation::Simulation simulation_;
};

// An estimator in one of its modes, as a test's parameter.
struct Variant {
  std::string label;
  std::string estimator;
  OptionValues options;
};

inline void PrintTo(const Variant& variant, std::ostream* out) { *out << variant.label; }

}  // namespace fleetlio::testing
