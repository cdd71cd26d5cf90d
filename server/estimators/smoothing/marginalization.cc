#include "server/estimators/smoothing/marginalization.h"

#include "server/base/cpu_meter.h"

namespace fleetlio::smoothing {

LinearCost Marginalize(std::span<const Factor> factors, const Unknowns& origin, const Blocks& dropped,
                       const Blocks& kept) {
  const CpuScope stage(Stage::kSolve);
  Blocks all = dropped;
  all.insert(all.end(), kept.begin(), kept.end());
  MatrixXd information = MatrixXd::Zero(SizeOf(all), SizeOf(all));
  VectorXd gradient = VectorXd::Zero(SizeOf(all));
  for (const Factor& factor : factors) {
    const LinearCost cost = factor.linearize(origin);
    const auto columns = [&](Block block) {
      return cost.jacobian.middleCols(OffsetOf(factor.blocks, block), block.size());
    };
    for (const Block a : factor.blocks) {
      const int row = OffsetOf(all, a);
      if (row < 0) continue;
      gradient.segment(row, a.size()) += columns(a).transpose().lazyProduct(cost.residual);
      for (const Block b : factor.blocks) {
        const int column = OffsetOf(all, b);
        if (column < 0) continue;
        information.block(row, column, a.size(), b.size()) += columns(a).transpose().lazyProduct(columns(b));
      }
    }
  }
  // The dropped blocks can always satisfy the first rows of a triangular system, which leaves the last.
  const LinearCost joint = SquareRoot(information, gradient, kDoubleRounding);
  const int size = SizeOf(kept);
  return {joint.jacobian.bottomRightCorner(size, size), joint.residual.tail(size)};
}

}  // namespace fleetlio::smoothing
