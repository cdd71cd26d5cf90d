#include "server/estimators/lio_mapping/fixed_lag_smoother.h"

#include <algorithm>

#include "server/estimators/smoothing/marginalization.h"
#include "server/estimators/smoothing/solver.h"

namespace fleetlio {
namespace {

using smoothing::Block;
using smoothing::Blocks;
using smoothing::Factor;
using smoothing::StateBlocks;

constexpr int kSolverSteps = 4;

// A start in motion rests on a second of rough poses, and may be far worse than it claims. A smoother that believed it
// would put the blame on the extrinsic, for good.
constexpr double kMovingMps = 0.1;
constexpr double kMovingStartVelocityMps = 0.5;
constexpr double kMovingStartTiltRad = 0.1;

}  // namespace

FixedLagSmoother::FixedLagSmoother(const Belief& start, const Pose& T_imu_lidar,
                                   const std::optional<ExtrinsicDoubt>& doubt)
    : refine_extrinsic_(doubt.has_value()), unknowns_{{start.state}, T_imu_lidar}, prior_origin_(unknowns_) {
  smoothing::VectorXd sigmas(SizeOf(WithExtrinsic(StateBlocks(0))));
  sigmas.head<kInertialSize>() = start.covariance.diagonal().head<kInertialSize>().cwiseSqrt();
  // Here gravity is exactly down and the states may tilt, so doubt about the one becomes doubt about the other.
  sigmas.head<2>() += start.covariance.diagonal().segment<2>(kGravity).cwiseSqrt();
  if (start.state.velocity.norm() > kMovingMps) {
    sigmas.head<2>().array() += kMovingStartTiltRad;
    sigmas.segment<3>(kVelocity).array() += kMovingStartVelocityMps;
  }
  if (doubt) sigmas.tail<6>() << Vector3d::Constant(doubt->rotation_rad), Vector3d::Constant(doubt->translation_m);
  prior_ = smoothing::IndependentCost(sigmas);
}

void FixedLagSmoother::Append(const NavState& predicted, const Preintegration& imu) {
  unknowns_.states.push_back(predicted);
  imu_.push_back(imu);
}

// Equation 6.
void FixedLagSmoother::Optimize(const std::vector<Factor>& lidar) {
  unknowns_ = Solve(FactorsUpTo(newest(), lidar), unknowns_, WithExtrinsic(StateBlocks(0, newest() + 1)), kSolverSteps);
}

Belief FixedLagSmoother::NewestBelief(const std::vector<Factor>& lidar) const {
  Belief belief{unknowns_.states.back()};
  belief.covariance.topLeftCorner<kInertialSize, kInertialSize>() = Covariance(Marginalize(
      FactorsUpTo(newest(), lidar), unknowns_, WithExtrinsic(StateBlocks(0, newest())), StateBlocks(newest())));
  return belief;
}

void FixedLagSmoother::MarginalizePivot(const std::vector<Factor>& lidar) {
  prior_ = Marginalize(FactorsUpTo(1, lidar), unknowns_, StateBlocks(0), WithExtrinsic(StateBlocks(1)));
  unknowns_.states.erase(unknowns_.states.begin());
  imu_.erase(imu_.begin());
  prior_origin_ = {{unknowns_.states.front()}, unknowns_.T_imu_lidar};
}

Blocks FixedLagSmoother::WithExtrinsic(Blocks blocks) const {
  if (refine_extrinsic_) blocks.push_back(Block::Extrinsic());
  return blocks;
}

std::vector<Factor> FixedLagSmoother::FactorsUpTo(int last, const std::vector<Factor>& lidar) const {
  std::vector<Factor> factors{LinearFactor(WithExtrinsic(StateBlocks(0)), prior_origin_, prior_)};
  for (int begin = 0; begin < last; ++begin) factors.push_back(smoothing::ImuFactor(begin, imu_[begin]));
  for (const Factor& factor : lidar) {
    if (std::ranges::all_of(factor.blocks, [&](Block block) { return block.state <= last; })) factors.push_back(factor);
  }
  return factors;
}

}  // namespace fleetlio
