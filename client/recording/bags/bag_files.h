#pragma once

#include <filesystem>

#include "client/recording/error.h"
#include "client/recording/io/files.h"

namespace fleetlio::recording {

// The files in this folder that are named like bags.
Paths ListBagFiles(const std::filesystem::path& folder);

// The parts of the bag that `path` stands for: a file, a folder or a metadata.yaml. Throws Error if there are none.
Paths FindBagParts(const std::filesystem::path& path, Warnings& warnings);

}  // namespace fleetlio::recording
