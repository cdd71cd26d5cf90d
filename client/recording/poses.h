#pragma once

#include <array>

#include "fleetlio/v1/geometry.pb.h"

namespace fleetlio::recording {

// x y z qx qy qz qw
using PoseValues = std::array<double, 7>;

v1::Pose UncheckedPose(const PoseValues& values);
PoseValues ValuesOf(const v1::Pose& pose);

// Normalises the quaternion. Throws Error if a value is not finite, or the quaternion is far from unit length.
v1::Pose MakePose(const PoseValues& values);
// From a row-major matrix. Throws Error if that is no rotation.
v1::Pose MakePose(const std::array<double, 9>& rotation, const std::array<double, 3>& translation);

v1::Pose Compose(const v1::Pose& T_a_b, const v1::Pose& T_b_c);
v1::Pose Inverse(const v1::Pose& pose);

void Assign(v1::Vector3& vector, const std::array<double, 3>& values);

}  // namespace fleetlio::recording
