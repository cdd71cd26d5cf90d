#pragma once

#include <absl/status/statusor.h>

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "plugins/api/map_plugin.h"

namespace fleetlio {

// The map plugins in some directories. A library that was accepted stays loaded for the life of the process.
class PluginRegistry {
 public:
  static constexpr std::string_view kDefaultPlugin = "hash-voxel";

  // Tries every .so file. Where two plugins have one name, the earlier directory wins.
  explicit PluginRegistry(const std::vector<std::filesystem::path>& directories);

  // An empty name means the default. The error lists the plugins there are, and the libraries that were refused.
  absl::StatusOr<const FleetlioMapPlugin*> Find(std::string_view name) const;

  const std::vector<const FleetlioMapPlugin*>& plugins() const { return plugins_; }
  // For each library that was not accepted, its file name and the reason.
  const std::vector<std::string>& refusals() const { return refusals_; }

 private:
  absl::Status Load(const std::filesystem::path& library);

  std::vector<const FleetlioMapPlugin*> plugins_;
  std::vector<std::string> refusals_;
};

}  // namespace fleetlio
