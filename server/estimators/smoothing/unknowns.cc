#include "server/estimators/smoothing/unknowns.h"

namespace fleetlio::smoothing {
namespace {

// Where a state's block begins in its ErrorVector.
int ErrorIndexOf(Block block) { return block.part == Block::Part::kPose ? kRotation : kVelocity; }

}  // namespace

Blocks StateBlocks(int first, int count) {
  Blocks blocks;
  for (int state = first; state < first + count; ++state) {
    blocks.push_back(Block::PoseOf(state));
    blocks.push_back(Block::MotionOf(state));
  }
  return blocks;
}

int SizeOf(const Blocks& blocks) {
  int size = 0;
  for (const Block block : blocks) size += block.size();
  return size;
}

int OffsetOf(const Blocks& blocks, Block block) {
  int offset = 0;
  for (const Block other : blocks) {
    if (other == block) return offset;
    offset += other.size();
  }
  return -1;
}

Unknowns Unknowns::Plus(const Blocks& blocks, const VectorXd& step) const {
  Unknowns moved = *this;
  for (const Block block : blocks) {
    const int offset = OffsetOf(blocks, block);
    if (block.part == Block::Part::kExtrinsic) {
      moved.T_imu_lidar = T_imu_lidar.Plus(step.segment<6>(offset));
    } else {
      ErrorVector error = ErrorVector::Zero();
      error.segment(ErrorIndexOf(block), block.size()) = step.segment(offset, block.size());
      moved.states[block.state] = moved.states[block.state].Plus(error);
    }
  }
  return moved;
}

VectorXd Unknowns::Minus(const Blocks& blocks, const Unknowns& from) const {
  VectorXd step(SizeOf(blocks));
  for (const Block block : blocks) {
    const int offset = OffsetOf(blocks, block);
    if (block.part == Block::Part::kExtrinsic) {
      step.segment<6>(offset) = T_imu_lidar.Minus(from.T_imu_lidar);
    } else {
      step.segment(offset, block.size()) =
          states[block.state].Minus(from.states[block.state]).segment(ErrorIndexOf(block), block.size());
    }
  }
  return step;
}

void ChainRotations(const Blocks& blocks, const VectorXd& step, Matrix3d (*derivative)(const Vector3d&),
                    MatrixXd& jacobian) {
  for (const Block block : blocks) {
    if (block.part == Block::Part::kMotion) continue;
    const int offset = OffsetOf(blocks, block);
    auto columns = jacobian.middleCols<3>(offset);
    columns = columns.lazyProduct(derivative(step.segment<3>(offset))).eval();
  }
}

}  // namespace fleetlio::smoothing
