#pragma once

#include <filesystem>
#include <vector>

#include "client/cli/outputs/output.h"
#include "client/recording/point_file.h"

// Files that are made from finished ones. A map's export takes the map's name with another extension. All may throw.
namespace fleetlio::cli {

WrittenFile ExportPly(const std::filesystem::path& map);

// OpenVDB is a heavy dependency, so a program of its own beside this one writes its files.
std::filesystem::path FindVdbProgram();
WrittenFile ExportVdb(const std::filesystem::path& map, double voxel_size_m);

WrittenFile ExportMcap(const std::filesystem::path& trajectory, const std::filesystem::path& map,
                       const std::filesystem::path& destination);

// An even sample of a map's points.
std::vector<recording::Point> SampleMap(const std::filesystem::path& map, size_t max_points);

}  // namespace fleetlio::cli
