#include "server/estimators/fleet_lio/fleet_lio.h"

#include "server/inertial/propagation.h"
#include "server/sweep/deskew.h"

namespace fleetlio {
namespace {

constexpr uint32_t kShownCellPoints = 4;
constexpr uint32_t kFrozenCellPoints = 200;
// The first sweeps are all the map there is, so more of their points are used.
constexpr uint32_t kDenseSweeps = 2;
constexpr int kDenseFactor = 3;

// With a smaller share of the matched points close to their planes, the prediction may have been far off.
constexpr double kConvincingAgreement = 0.75;
constexpr double kClearlyMoreInliers = 1.15;

}  // namespace

void FleetLio::Options::Declare(OptionTable& table) {
  table.AddInteger("fleet_lio.points", points, {200, 30'000}, "How many of a sweep's points are used.");
  table.AddNumber("fleet_lio.cell_size", cell_size_m, "m", {0.1, 1}, "The edge of the finest level's cells.");
  table.AddInteger("fleet_lio.levels", levels, {1, 5}, "Levels of the pyramid, each with cells twice as large.");
}

FleetLio::FleetLio(const Options& options, const EstimatorContext& context, const Belief& start)
    : options_(options),
      context_(context),
      belief_(start),
      pyramid_(context, {options.cell_size_m, options.cell_size_m / 3, kShownCellPoints, kFrozenCellPoints},
               options.levels) {}

void FleetLio::Update(const Sweep& sweep, ImuSpan imu, std::vector<Correction>& corrections) {
  const Prediction prior = Propagate(belief_, imu, sweep.end_ns, trust_.Adjust(context_.imu_noise));
  const int budget = options_.points * (sweeps_ < kDenseSweeps ? kDenseFactor : 1);
  SamplePoints(sweep.points, context_.range, {budget, 1, sweeps_++}, points_);
  Deskew(points_, sweep.start_ns, prior.motion, context_.T_imu_lidar, prior.belief.state.T_odom_imu, points_);
  const Registration match = Match(prior.belief, ToSeconds(sweep.end_ns - sweep.start_ns));
  const Correction& correction =
      corrections.emplace_back(supervisor_.Review(prior.belief, match.belief, match.evidence));
  belief_ = correction.belief;
  trust_.Learn(prior.belief, belief_);
  if (supervisor_.AdmitToMap(correction)) pyramid_.Insert(points_, belief_.state.T_odom_imu);
}

// Searches near the prediction, and more widely only if that does not convince.
Registration FleetLio::Match(const Belief& prior, double end_s) {
  Points predicted = points_;
  Registration near = RegisterSweep(prior, points_, end_s, pyramid_, planes_);
  if (near.evidence.inliers >= kConvincingAgreement * near.evidence.found) return near;
  Registration wide = RegisterSweep(Doubted(prior), predicted, end_s, pyramid_, planes_);
  if (wide.evidence.inliers < kClearlyMoreInliers * near.evidence.inliers) return near;
  points_ = std::move(predicted);
  return wide;
}

}  // namespace fleetlio
