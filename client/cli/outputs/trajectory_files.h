#pragma once

#include <filesystem>
#include <memory>
#include <optional>

#include "client/cli/outputs/output.h"

namespace fleetlio::cli {

// Corrected states in the format that the extension names: .tum, .kitti or .csv. With `T_imu_base` they are those of
// the base frame.
std::unique_ptr<Output> OpenTrajectory(const std::filesystem::path& path, const std::optional<v1::Pose>& T_imu_base);

// Moves pose, velocities and covariance to another frame of the same rigid body. The rest stays the IMU's.
v1::State StateOfBase(const v1::State& state, const v1::Pose& T_imu_base);

}  // namespace fleetlio::cli
