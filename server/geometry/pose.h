#pragma once

#include "server/base/archive.h"
#include "server/geometry/algebra.h"

namespace fleetlio {

// A rigid transform. T_a_b takes a point in frame b to frame a.
struct Pose {
  Quaterniond rotation = Quaterniond::Identity();
  Vector3d translation = Vector3d::Zero();

  Pose Inverse() const;
  Pose operator*(const Pose& other) const;
  Vector3d operator*(const Vector3d& point) const;

  // Every derivative by a pose is by this step: a turn about the outer frame's axes through the pose's own position,
  // then a shift.
  Pose Plus(const Vector6d& step) const;
  // from.Plus(Minus(from)) is this pose.
  Vector6d Minus(const Pose& from) const;

  void Serialize(Archive& archive) { archive(rotation, translation); }
};

// Turns and moves at a constant rate: `from` at 0, `to` at 1, and beyond them too.
Pose Interpolate(const Pose& from, const Pose& to, double fraction);

}  // namespace fleetlio
