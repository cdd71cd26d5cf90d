#pragma once

#include <filesystem>
#include <memory>

#include "client/recording/source.h"

namespace fleetlio::recording {

// A KITTI drive, a folder of sweeps with an IMU table, or a single sweep; null for anything else. Throws Error.
std::unique_ptr<Source> OpenSweeps(const std::filesystem::path& path);

}  // namespace fleetlio::recording
