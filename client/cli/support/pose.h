#pragma once

#include <Eigen/Geometry>
#include <string>
#include <string_view>

#include "fleetlio/v1/state.pb.h"

namespace fleetlio::cli {

Eigen::Vector3d ToEigen(const v1::Vector3& vector);
Eigen::Quaterniond RotationOf(const v1::Pose& pose);
Eigen::Isometry3d ToEigen(const v1::Pose& pose);
v1::Vector3 ToMessage(const Eigen::Vector3d& vector);
v1::Pose ToMessage(const Eigen::Isometry3d& pose);
v1::Pose MapFromImu(const v1::State& state);

// Reads "x y z qx qy qz qw", or the rows of a 3x4 or 4x4 matrix. Throws a Refusal that names `flag` unless it is a
// rigid transform, allowing for rounding.
v1::Pose ParsePose(std::string_view flag, std::string_view text);

// "x y z qx qy qz qw", for people.
std::string FormatPose(const v1::Pose& pose);

// "time x y z qx qy qz qw", for files.
std::string FormatStampedPose(int64_t time_ns, const v1::Pose& pose, char separator);

}  // namespace fleetlio::cli
