#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace fleetlio::recording {

// Each dotted lower-case key, with its value or its list of values.
using FlatYaml = std::map<std::string, std::vector<std::string>>;

// Throws an Error that names the file and line.
FlatYaml ReadYaml(const std::filesystem::path& path);

}  // namespace fleetlio::recording
