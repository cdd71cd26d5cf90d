#pragma once

#include <filesystem>
#include <map>
#include <string>

namespace fleetlio::recording {

// Reads a YAML file as dotted lower-case keys and their text: `Map: {voxel_m: 0.5}` gives "map.voxel_m" = "0.5".
// A list of values is joined by spaces, a list of sections is numbered from 0, and a key without a value is left out.
// Throws an Error that names the line.
std::map<std::string, std::string> ReadConfig(const std::filesystem::path& path);

}  // namespace fleetlio::recording
