#include "server/estimators/smoothing/factors.h"

#include <utility>

#include "server/geometry/so3.h"

namespace fleetlio::smoothing {
namespace {

// The cost of a step that is itself `inner`, a linear function of another.
LinearCost Compose(const LinearCost& outer, const LinearCost& inner) {
  return {outer.jacobian.lazyProduct(inner.jacobian), outer.jacobian.lazyProduct(inner.residual) + outer.residual};
}

// How far the two states are from what the IMU measured, in the order of ErrorIndex.
LinearCost ImuError(const Preintegration& imu, const NavState& begin, const NavState& end) {
  const ErrorVector correction = imu.BiasCorrection(begin);
  const NavState change = ChangeBetween(begin, end, imu.duration_s);
  const ErrorVector error = change.Minus(imu.change.Plus(correction));

  const Matrix3d to_begin = begin.T_odom_imu.rotation.conjugate().toRotationMatrix();
  const Matrix3d by_turn = InverseLeftJacobian(error.segment<3>(kRotation)) * to_begin;
  const Matrix3d by_measured_turn =
      InverseLeftJacobian(-error.segment<3>(kRotation)) * LeftJacobian(correction.segment<3>(kRotation));
  constexpr int kEnd = kInertialSize;
  MatrixXd jacobian = MatrixXd::Zero(kInertialSize, 2 * kInertialSize);
  const auto set = [&](int row, int column, const Matrix3d& value) { jacobian.block<3, 3>(row, column) = value; };
  jacobian.block<9, 6>(kRotation, kGyroscopeBias) = -imu.by_bias;
  set(kRotation, kGyroscopeBias, -by_measured_turn * imu.by_bias.topLeftCorner<3, 3>());
  set(kPosition, kRotation, Skew(change.T_odom_imu.translation) * to_begin);
  set(kPosition, kVelocity, -imu.duration_s * to_begin);
  set(kVelocity, kRotation, Skew(change.velocity) * to_begin);
  // Each part of the error is a difference between the same part of the two states.
  const Matrix3d by_own_part[] = {by_turn, to_begin, to_begin, Matrix3d::Identity(), Matrix3d::Identity()};
  for (int part = 0; part < kInertialSize; part += 3) {
    set(part, part, -by_own_part[part / 3]);
    set(part, kEnd + part, by_own_part[part / 3]);
  }
  return {jacobian, error.head<kInertialSize>()};
}

// The step from `origin` to the sweep's pose in the map, by the anchor's pose, the state's pose and the extrinsic.
LinearCost RelativeError(const RelativeSweep& sweep, const Pose& origin, const Unknowns& unknowns) {
  const Vector6d error = sweep.PoseInMap(unknowns).Minus(origin);
  const Pose& anchor = unknowns.states[sweep.anchor].T_odom_imu;
  const Pose& state = unknowns.states[sweep.state].T_odom_imu;
  const Vector3d lidar = unknowns.LidarPose(sweep.state).translation;
  const Pose T_odom_anchor = unknowns.LidarPose(sweep.anchor);
  const Matrix3d to_map = (sweep.T_map_anchor.rotation * T_odom_anchor.rotation.conjugate()).toRotationMatrix();
  const Matrix3d by_turn = InverseLeftJacobian(error.head<3>()) * to_map;

  // What the state's LiDAR does in the map if it turns about `pivot` and shifts, both along the axes of `frame`.
  const auto carried = [&](const Vector3d& pivot, const Quaterniond& frame) {
    const Matrix3d axes = frame.toRotationMatrix();
    Matrix6d jacobian = Matrix6d::Zero();
    jacobian.topLeftCorner<3, 3>() = by_turn * axes;
    jacobian.bottomLeftCorner<3, 3>() = to_map * Skew(pivot - lidar) * axes;
    jacobian.bottomRightCorner<3, 3>() = to_map * axes;
    return jacobian;
  };
  // To move the anchor, and the map with it, is to move the state the opposite way.
  MatrixXd jacobian(6, 18);
  jacobian.leftCols<6>() = -carried(anchor.translation, Quaterniond::Identity());
  jacobian.middleCols<6>(6) = carried(state.translation, Quaterniond::Identity());
  jacobian.rightCols<6>() = carried(lidar, state.rotation) - carried(T_odom_anchor.translation, anchor.rotation);
  return {jacobian, error};
}

}  // namespace

Factor LinearFactor(const Blocks& blocks, Unknowns origin, LinearCost cost) {
  return {blocks, [blocks, origin = std::move(origin), cost = std::move(cost)](const Unknowns& unknowns) {
            const VectorXd step = unknowns.Minus(blocks, origin);
            LinearCost moved{cost.jacobian, cost.jacobian.lazyProduct(step) + cost.residual};
            ChainRotations(blocks, step, InverseLeftJacobian, moved.jacobian);
            return moved;
          }};
}

LinearCost IndependentCost(const VectorXd& sigmas) {
  return {sigmas.cwiseInverse().asDiagonal(), VectorXd::Zero(sigmas.size())};
}

LinearCost PoseCost(const PoseEquations& equations) {
  return SquareRoot(equations.information, equations.gradient, kFloatRounding);
}

Factor ImuFactor(int begin, const Preintegration& imu) {
  const LinearCost whiten{InverseRoot(imu.covariance), VectorXd::Zero(kInertialSize)};
  return {StateBlocks(begin, 2), [begin, imu, whiten](const Unknowns& unknowns) {
            return Compose(whiten, ImuError(imu, unknowns.states[begin], unknowns.states[begin + 1]));
          }};
}

Pose RelativeSweep::PoseInMap(const Unknowns& unknowns) const {
  return T_map_anchor * (unknowns.LidarPose(anchor).Inverse() * unknowns.LidarPose(state));
}

Factor RelativeSweepFactor(const RelativeSweep& sweep, const Unknowns& origin, const LinearCost& cost) {
  return {{Block::PoseOf(sweep.anchor), Block::PoseOf(sweep.state), Block::Extrinsic()},
          [sweep, pose = sweep.PoseInMap(origin), cost](const Unknowns& unknowns) {
            return Compose(cost, RelativeError(sweep, pose, unknowns));
          }};
}

}  // namespace fleetlio::smoothing
