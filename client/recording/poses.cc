#include "client/recording/poses.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>

#include "client/recording/io/fail.h"

namespace fleetlio::recording {
namespace {

// Loose enough for a rotation typed with two decimals.
constexpr double kRotationTolerance = 0.05;

struct Rigid {
  Eigen::Vector3d translation;
  Eigen::Quaterniond rotation;
};

Rigid ToRigid(const PoseValues& values) {
  return {Eigen::Vector3d(values.data()), Eigen::Quaterniond(values.data() + 3)};
}

v1::Pose ToPose(const Rigid& rigid) {
  const Eigen::Vector3d& t = rigid.translation;
  const Eigen::Quaterniond q = rigid.rotation.normalized();
  return UncheckedPose({t.x(), t.y(), t.z(), q.x(), q.y(), q.z(), q.w()});
}

}  // namespace

v1::Pose UncheckedPose(const PoseValues& values) {
  v1::Pose pose;
  Assign(*pose.mutable_translation(), {values[0], values[1], values[2]});
  v1::Quaternion& rotation = *pose.mutable_rotation();
  rotation.set_x(values[3]);
  rotation.set_y(values[4]);
  rotation.set_z(values[5]);
  rotation.set_w(values[6]);
  return pose;
}

v1::Pose MakePose(const PoseValues& values) {
  if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) Fail("the pose is not finite");
  const Rigid rigid = ToRigid(values);
  const double length = rigid.rotation.norm();
  if (std::abs(length - 1) > kRotationTolerance) Fail("the quaternion has length {:.6g}, not 1", length);
  return ToPose(rigid);
}

PoseValues ValuesOf(const v1::Pose& pose) {
  const v1::Vector3& t = pose.translation();
  const v1::Quaternion& q = pose.rotation();
  return {t.x(), t.y(), t.z(), q.x(), q.y(), q.z(), pose.has_rotation() ? q.w() : 1.0};
}

v1::Pose MakePose(const std::array<double, 9>& rotation, const std::array<double, 3>& translation) {
  const Eigen::Matrix3d matrix = Eigen::Matrix3d(rotation.data()).transpose();
  const bool orthonormal = (matrix * matrix.transpose() - Eigen::Matrix3d::Identity()).norm() < kRotationTolerance;
  if (!orthonormal || matrix.determinant() < 0) Fail("the matrix is not a rotation");
  const Eigen::Quaterniond q(matrix);
  return MakePose({translation[0], translation[1], translation[2], q.x(), q.y(), q.z(), q.w()});
}

v1::Pose Compose(const v1::Pose& T_a_b, const v1::Pose& T_b_c) {
  const Rigid a = ToRigid(ValuesOf(T_a_b));
  const Rigid b = ToRigid(ValuesOf(T_b_c));
  return ToPose({a.rotation * b.translation + a.translation, a.rotation * b.rotation});
}

v1::Pose Inverse(const v1::Pose& pose) {
  const Rigid rigid = ToRigid(ValuesOf(pose));
  return ToPose({rigid.rotation.conjugate() * -rigid.translation, rigid.rotation.conjugate()});
}

void Assign(v1::Vector3& vector, const std::array<double, 3>& values) {
  vector.set_x(values[0]);
  vector.set_y(values[1]);
  vector.set_z(values[2]);
}

}  // namespace fleetlio::recording
