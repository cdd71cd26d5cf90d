#include "server/geometry/so3.h"

#include <cmath>

namespace fleetlio {
namespace {

// Below this angle the closed forms cancel, and their limits are exact to rounding.
constexpr double kSmallAngleRad = 1e-4;

}  // namespace

Matrix3d Skew(const Vector3d& a) {
  Matrix3d skew;
  skew << 0, -a.z(), a.y(), a.z(), 0, -a.x(), -a.y(), a.x(), 0;
  return skew;
}

Quaterniond Exp(const Vector3d& rotation_vector) {
  const double angle = rotation_vector.norm();
  const Vector3d v =
      rotation_vector * (angle < kSmallAngleRad ? 0.5 - angle * angle / 48 : std::sin(angle / 2) / angle);
  return {std::cos(angle / 2), v.x(), v.y(), v.z()};
}

Vector3d Log(const Quaterniond& rotation) {
  const double sine = rotation.vec().norm();
  if (sine == 0) return Vector3d::Zero();
  const double angle = 2 * std::atan2(sine, std::abs(rotation.w()));
  return rotation.vec() * (std::copysign(angle, rotation.w()) / sine);
}

Matrix3d LeftJacobian(const Vector3d& a) {
  const double angle = a.norm();
  const bool small = angle < kSmallAngleRad;
  const double first = small ? 0.5 : (1 - std::cos(angle)) / (angle * angle);
  const double second = small ? 1.0 / 6 : (angle - std::sin(angle)) / (angle * angle * angle);
  const Matrix3d skew = Skew(a);
  return Matrix3d::Identity() + first * skew + second * skew * skew;
}

Matrix3d InverseLeftJacobian(const Vector3d& a) {
  const double angle = a.norm();
  const double second = angle < kSmallAngleRad ? 1.0 / 12 : (1 - angle / 2 / std::tan(angle / 2)) / (angle * angle);
  const Matrix3d skew = Skew(a);
  return Matrix3d::Identity() - 0.5 * skew + second * skew * skew;
}

Quaterniond RotationBetween(const Vector3d& from, const Vector3d& to) {
  const Vector3d normal = from.cross(to);
  const double angle = std::atan2(normal.norm(), from.dot(to));
  if (angle == 0) return Quaterniond::Identity();
  const bool parallel = normal.norm() < 1e-12 * from.norm() * to.norm();
  return Exp(angle * (parallel ? from.unitOrthogonal() : normal.normalized()));
}

}  // namespace fleetlio
