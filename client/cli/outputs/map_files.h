#pragma once

#include <filesystem>
#include <memory>

#include "client/cli/outputs/output.h"

namespace fleetlio::cli {

// Every point that the map deltas added. The points go straight to disk.
std::unique_ptr<Output> OpenMap(const std::filesystem::path& path);

// The first point of the registered sweeps in each cube of this edge. The points wait in unnamed files beside `path`.
std::unique_ptr<Output> OpenDenseMap(const std::filesystem::path& path, double resolution_m);

}  // namespace fleetlio::cli
