#pragma once

#include <vector>

#include "server/inertial/state.h"

namespace fleetlio::smoothing {

using Eigen::MatrixXd;
using Eigen::VectorXd;

// Some of the unknowns that move together: one of Ceres's parameter blocks.
struct Block {
  // A state's motion is its velocity and biases, in the order of ErrorIndex.
  enum class Part { kPose, kMotion, kExtrinsic };

  Part part;
  int state = 0;

  static Block PoseOf(int state) { return {Part::kPose, state}; }
  static Block MotionOf(int state) { return {Part::kMotion, state}; }
  static Block Extrinsic() { return {Part::kExtrinsic}; }

  int size() const { return part == Part::kMotion ? 9 : 6; }
  bool operator==(const Block&) const = default;
};

// Steps, and the columns of Jacobians, hold their blocks one after another in the order of such a list.
using Blocks = std::vector<Block>;

// The pose and the motion of each of `count` states.
Blocks StateBlocks(int first, int count = 1);
int SizeOf(const Blocks& blocks);
// Where a block begins in a step, or -1 if it is not in the list.
int OffsetOf(const Blocks& blocks, Block block);

// The manifold on which a smoother searches. Gravity is known, and is the same in every state.
struct Unknowns {
  std::vector<NavState> states;
  Pose T_imu_lidar;

  Unknowns Plus(const Blocks& blocks, const VectorXd& step) const;
  // from.Plus(blocks, Minus(blocks, from)) agrees with these unknowns in the blocks.
  VectorXd Minus(const Blocks& blocks, const Unknowns& from) const;

  Pose LidarPose(int state) const { return states[state].T_odom_imu * T_imu_lidar; }

  void Serialize(Archive& archive) { archive(states, T_imu_lidar); }
};

// The chain rule between charts `step` apart: multiplies each rotation's columns by `derivative` of its part of that.
void ChainRotations(const Blocks& blocks, const VectorXd& step, Matrix3d (*derivative)(const Vector3d&),
                    MatrixXd& jacobian);

}  // namespace fleetlio::smoothing
