#include "server/estimators/fleet_lio/fleet_lio.h"

#include "server/inertial/propagation.h"
#include "server/sweep/deskew.h"

namespace fleetlio {

void FleetLio::Options::Declare(OptionTable& table) {
  table.AddInteger("fleet_lio.points", points, {200, 200'000}, "How many of a sweep's points are used.");
  table.AddNumber("fleet_lio.cell_size", cell_size_m, "m", {0.05, 1}, "The edge of the finest level's cells.");
  table.AddInteger("fleet_lio.levels", levels, {1, 5}, "Levels of the pyramid, each with cells twice as large.");
}

FleetLio::FleetLio(const Options& options, const EstimatorContext& context, const Belief& start)
    : options_(options),
      context_(context),
      belief_(start),
      pyramid_(context, {options.cell_size_m, options.cell_size_m / 3, 4, 200}, options.levels) {}

void FleetLio::Update(const Sweep& sweep, ImuSpan imu, std::vector<Correction>& corrections) {
  const Prediction prior = Propagate(belief_, imu, sweep.end_ns, context_.imu_noise);
  SamplePoints(sweep.points, context_.range, {options_.points, 1, sweeps_++}, points_);
  Deskew(points_, sweep.start_ns, prior.motion, context_.T_imu_lidar, prior.belief.state.T_odom_imu, points_);
  const Registration match = Register(prior.belief, points_, pyramid_, planes_);
  const Correction& correction =
      corrections.emplace_back(supervisor_.Review(prior.belief, match.belief, match.evidence));
  belief_ = correction.belief;
  if (supervisor_.AdmitToMap(correction)) pyramid_.Insert(points_, belief_.state.T_odom_imu);
}

}  // namespace fleetlio
