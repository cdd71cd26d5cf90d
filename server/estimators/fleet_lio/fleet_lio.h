#pragma once

#include <string_view>

#include "server/estimators/fleet_lio/imu_trust.h"
#include "server/estimators/registration.h"
#include "server/estimators/supervisor.h"

namespace fleetlio {

// The project's own estimator: the shared filter on a budget of points, matched to a pyramid of cached planes.
class FleetLio final : public Estimator {
 public:
  static constexpr std::string_view kName = "fleet-lio";
  static constexpr std::string_view kDescription = "Iterated filter on a pyramid of cached planes; the fastest";

  struct Options {
    int points = 2500;
    double cell_size_m = 0.5;
    int levels = 3;

    void Declare(OptionTable& table);
  };

  FleetLio(const Options& options, const EstimatorContext& context, const Belief& start);

  void Update(const Sweep& sweep, ImuSpan imu, std::vector<Correction>& corrections) override;
  Map& working_map() override { return pyramid_.finest(); }
  void Serialize(Archive& archive) override { archive(belief_, pyramid_, trust_, supervisor_, sweeps_); }

 private:
  Registration Match(const Belief& prior, double end_s);

  Options options_;
  EstimatorContext context_;
  Belief belief_;
  PlanePyramid pyramid_;
  ImuTrust trust_;
  Supervisor supervisor_;
  uint32_t sweeps_ = 0;

  Points points_;
  Planes planes_;
};

}  // namespace fleetlio
