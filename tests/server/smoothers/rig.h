#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "client/simulation/simulation.h"
#include "server/estimators/estimator.h"

namespace fleetlio::testing {

using Settings = std::vector<std::pair<std::string, std::string>>;

// A simulated recording in the server's types, and estimators to run over it on the real hash-voxel plugin.
class Rig {
 public:
  explicit Rig(const simulation::Scenario& scenario);

  NavState TruthAt(Nanoseconds time_ns) const;

  // Starts from the shared initialisation, as a tracker does.
  std::unique_ptr<Estimator> Make(std::string_view name, const Settings& settings = {}) const;
  // Feeds the sweeps from `begin` up to `end`.
  std::vector<Correction> Feed(Estimator& estimator, size_t begin = 0, size_t end = SIZE_MAX) const;
  std::vector<Correction> Run(std::string_view name, const Settings& settings = {}) const;

  // The greatest error of a position, as seen from the first pose.
  double DriftM(std::span<const Correction> corrections) const;

  std::vector<ImuSample> imu;
  std::vector<Sweep> sweeps;
  EstimatorContext context;
  ErrorVector start_error = ErrorVector::Zero();  // added to what the initialisation finds

 private:
  simulation::Simulation simulation_;
};

// A scenario whose LiDAR is turned and set off from the IMU.
simulation::Scenario Mounted(simulation::Motion motion, double duration_s);

// Saves an estimator after `split` sweeps, restores it into a new one, and compares every byte that both produce.
void ExpectRestoredToGoOnIdentically(const Rig& rig, std::string_view name, const Settings& settings, size_t split);

}  // namespace fleetlio::testing
