#include "server/estimators/smoothing/solver.h"

#include <ceres/cost_function.h>
#include <ceres/loss_function.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include <algorithm>
#include <cmath>

#include "server/base/cpu_meter.h"
#include "server/geometry/so3.h"

namespace fleetlio::smoothing {
namespace {

// An IMU makes the cost a million times stiffer in some directions than in others, and Ceres's usual damping would
// freeze the soft ones. This leaves just enough of it that Cholesky's decomposition cannot fail.
constexpr double kTrustRadius = 1e12;
constexpr double kCostTolerance = 1e-3;

bool IsFinite(const LinearCost& cost) {
  return std::isfinite(cost.jacobian.squaredNorm() + cost.residual.squaredNorm());
}

// Ceres's parameters are the steps from the start. That chart covers far more than one solve moves, and its numbers
// are small wherever the robot is.
class CostInChart final : public ceres::CostFunction {
 public:
  CostInChart(const Factor& factor, const Unknowns& start, const Blocks& free, int residuals)
      : factor_(factor), start_(start) {
    set_num_residuals(residuals);
    for (const Block block : factor.blocks) {
      if (OffsetOf(free, block) < 0) continue;
      free_.push_back(block);
      mutable_parameter_block_sizes()->push_back(block.size());
    }
  }

  const Blocks& free() const { return free_; }

  bool Evaluate(const double* const* parameters, double* residuals, double** jacobians) const override {
    VectorXd step = VectorXd::Zero(SizeOf(factor_.blocks));
    for (size_t i = 0; i < free_.size(); ++i) {
      std::copy_n(parameters[i], free_[i].size(), &step[OffsetOf(factor_.blocks, free_[i])]);
    }
    LinearCost cost = factor_.linearize(start_.Plus(factor_.blocks, step));
    std::copy_n(cost.residual.data(), num_residuals(), residuals);
    if (jacobians == nullptr) return IsFinite(cost);
    ChainRotations(factor_.blocks, step, LeftJacobian, cost.jacobian);
    for (size_t i = 0; i < free_.size(); ++i) {
      // Ceres wants each block row by row.
      Eigen::Map<MatrixXd>(jacobians[i], free_[i].size(), num_residuals()) =
          cost.jacobian.middleCols(OffsetOf(factor_.blocks, free_[i]), free_[i].size()).transpose();
    }
    return IsFinite(cost);
  }

 private:
  const Factor& factor_;
  const Unknowns& start_;
  Blocks free_;
};

// The dense solver keeps the blocks in the order in which they were added. Ceres's Schur solvers would order them by
// their addresses.
ceres::Solver::Options RepeatableOptions(int max_steps) {
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::DENSE_NORMAL_CHOLESKY;
  options.dense_linear_algebra_library_type = ceres::EIGEN;
  options.num_threads = 1;
  options.logging_type = ceres::SILENT;
  options.max_num_iterations = max_steps;
  options.initial_trust_region_radius = kTrustRadius;
  options.max_trust_region_radius = kTrustRadius;
  options.function_tolerance = kCostTolerance;
  return options;
}

}  // namespace

Unknowns Solve(std::span<const Factor> factors, const Unknowns& start, const Blocks& free, int max_steps) {
  const CpuScope stage(Stage::kSolve);
  VectorXd step = VectorXd::Zero(SizeOf(free));
  ceres::Problem problem;
  for (const Factor& factor : factors) {
    const LinearCost first = factor.linearize(start);
    // Ceres would log this as an error, however silent it is told to be.
    if (!IsFinite(first)) return start;
    auto* const cost = new CostInChart(factor, start, free, first.residual.size());
    std::vector<double*> parameters;
    for (const Block block : cost->free()) parameters.push_back(&step[OffsetOf(free, block)]);
    problem.AddResidualBlock(cost, std::isfinite(factor.huber) ? new ceres::HuberLoss(factor.huber) : nullptr,
                             parameters);
  }
  ceres::Solver::Summary summary;
  ceres::Solve(RepeatableOptions(max_steps), &problem, &summary);
  return start.Plus(free, step);
}

}  // namespace fleetlio::smoothing
