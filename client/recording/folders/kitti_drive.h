#pragma once

#include <filesystem>
#include <memory>

#include "client/recording/source.h"

namespace fleetlio::recording {

// The KITTI raw drive that is this folder, or the only one up to two levels inside it; else null. Throws Error.
std::unique_ptr<Source> OpenKittiDrive(const std::filesystem::path& folder);

}  // namespace fleetlio::recording
