#include "server/geometry/pose.h"

#include "server/geometry/so3.h"

namespace fleetlio {

Pose Pose::Inverse() const { return {rotation.conjugate(), -(rotation.conjugate() * translation)}; }

Pose Pose::operator*(const Pose& other) const {
  return {(rotation * other.rotation).normalized(), *this * other.translation};
}

Vector3d Pose::operator*(const Vector3d& point) const { return rotation * point + translation; }

Pose Pose::Plus(const Vector6d& step) const {
  return {(Exp(step.head<3>()) * rotation).normalized(), translation + step.tail<3>()};
}

Vector6d Pose::Minus(const Pose& from) const {
  Vector6d step;
  step << Log(rotation * from.rotation.conjugate()), translation - from.translation;
  return step;
}

Pose Interpolate(const Pose& from, const Pose& to, double fraction) { return from.Plus(fraction * to.Minus(from)); }

}  // namespace fleetlio
