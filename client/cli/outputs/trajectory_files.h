#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "client/cli/outputs/output.h"
#include "fleetlio/v1/fleet.pb.h"

namespace fleetlio::cli {

enum class Frame { kOdom, kMap };

// Corrected states in the format that the extension names: .tum, .kitti or .csv. With `T_imu_base` they are those of
// the base frame. In the map's frame, states that have no place there are left out.
std::unique_ptr<Output> OpenTrajectory(const std::filesystem::path& path, Frame frame,
                                       const std::optional<v1::Pose>& T_imu_base);

std::string FormatTum(std::span<const v1::TrajectoryPose> poses);

// Expresses in `map` whatever was in `odom`, the pose included.
v1::State StateInMap(const v1::State& state);

// Moves pose, velocities and covariance to another frame of the same rigid body. The rest stays the IMU's.
v1::State StateOfBase(const v1::State& state, const v1::Pose& T_imu_base);

}  // namespace fleetlio::cli
