#pragma once

#include <filesystem>
#include <string>

#include "client/recording/folders/series.h"

namespace fleetlio::recording {

// An IMU's CSV file. Throws Error if its columns cannot be told.
Series OpenImuTable(const std::filesystem::path& path, const std::string& topic, Warnings& warnings);

}  // namespace fleetlio::recording
