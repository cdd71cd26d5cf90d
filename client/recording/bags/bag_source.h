#pragma once

#include <filesystem>
#include <memory>

#include "client/recording/source.h"

namespace fleetlio::recording {

// A ROS 1 bag, ROS 2 bag or MCAP file, or a folder or metadata.yaml of such parts. Throws Error.
std::unique_ptr<Source> OpenBag(const std::filesystem::path& path);

}  // namespace fleetlio::recording
