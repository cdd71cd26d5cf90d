#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace fleetlio {

// The one setting that takes a list.
inline constexpr std::string_view kPluginDirSetting = "plugin-dir";

// A setting as an operator wrote it.
struct Assignment {
  std::string name;
  std::vector<std::string> values;
  std::string origin;  // the flag, the variable, or the file and line
};

// What the command line says about settings.
struct SettingFlags {
  std::vector<Assignment> assignments;
  std::string config_file;
  bool child = false;
};

}  // namespace fleetlio
