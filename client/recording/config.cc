#include "client/recording/config.h"

#include <fmt/format.h>

#include "client/recording/text/yaml.h"

namespace fleetlio::recording {

std::map<std::string, std::string> ReadConfig(const std::filesystem::path& path) {
  std::map<std::string, std::string> config;
  for (const auto& [key, items] : ReadYaml(path)) config[key] = fmt::to_string(fmt::join(items, " "));
  return config;
}

}  // namespace fleetlio::recording
