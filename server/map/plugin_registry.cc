#include "server/map/plugin_registry.h"

#include <dlfcn.h>
#include <fmt/format.h>

#include <algorithm>
#include <memory>

#include "server/base/text.h"

namespace fleetlio {
namespace {

std::string_view NameOf(const FleetlioMapPlugin* plugin) { return plugin->name; }

std::vector<std::filesystem::path> LibrariesIn(const std::filesystem::path& directory, std::error_code& error) {
  std::vector<std::filesystem::path> libraries;
  for (const auto& entry : std::filesystem::directory_iterator(directory, error)) {
    if (entry.path().extension() == ".so") libraries.push_back(std::filesystem::absolute(entry.path()));
  }
  std::ranges::sort(libraries);
  return libraries;
}

absl::Status Check(const FleetlioMapPlugin* plugin) {
  if (plugin == nullptr) {
    return absl::FailedPreconditionError(fmt::format("it declined this server's plugin ABI version, {}.{}",
                                                     FLEETLIO_MAP_ABI_MAJOR, FLEETLIO_MAP_ABI_MINOR));
  }
  if (plugin->abi_major != FLEETLIO_MAP_ABI_MAJOR) {
    return absl::FailedPreconditionError(fmt::format("it has plugin ABI version {}.{}, and this server needs {}.x",
                                                     plugin->abi_major, plugin->abi_minor, FLEETLIO_MAP_ABI_MAJOR));
  }
  const auto all_set = [](auto... members) { return ((members != nullptr) && ...); };
  if (!all_set(plugin->name, plugin->description, plugin->create, plugin->destroy, plugin->insert, plugin->evict,
               plugin->find_neighbors, plugin->find_surfaces, plugin->export_points, plugin->statistics, plugin->save,
               plugin->load)) {
    return absl::FailedPreconditionError("its function table is incomplete");
  }
  const std::string_view name = NameOf(plugin);
  if (name.empty() || name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-") != std::string_view::npos) {
    return absl::FailedPreconditionError("its name " + Quoted(name) + " is not lower-case letters, digits and hyphens");
  }
  return absl::OkStatus();
}

}  // namespace

PluginRegistry::PluginRegistry(const std::vector<std::filesystem::path>& directories) {
  for (const std::filesystem::path& directory : directories) {
    std::error_code error;
    for (const std::filesystem::path& library : LibrariesIn(directory, error)) {
      const absl::Status status = Load(library);
      if (!status.ok()) refusals_.push_back(Quoted(library.filename().string()) + ": " + std::string(status.message()));
    }
    if (error) refusals_.push_back(Quoted(directory.string()) + ": " + error.message());
  }
}

absl::Status PluginRegistry::Load(const std::filesystem::path& library) {
  const auto close = [](void* handle) { dlclose(handle); };
  // RTLD_NODELETE keeps the code mapped after the handle is closed, for maps and threads that outlive the registry.
  const std::unique_ptr<void, decltype(close)> handle(dlopen(library.c_str(), RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE));
  if (!handle) return absl::FailedPreconditionError(dlerror());
  const auto entry = reinterpret_cast<decltype(&fleetlio_map_plugin)>(dlsym(handle.get(), "fleetlio_map_plugin"));
  if (entry == nullptr) return absl::FailedPreconditionError("it does not export fleetlio_map_plugin");
  const FleetlioMapPlugin* plugin = entry(FLEETLIO_MAP_ABI_MAJOR, FLEETLIO_MAP_ABI_MINOR);
  if (absl::Status status = Check(plugin); !status.ok()) return status;
  if (std::ranges::count(plugins_, NameOf(plugin), NameOf) > 0) {
    return absl::AlreadyExistsError("a plugin named " + Quoted(plugin->name) + " is already loaded");
  }
  plugins_.push_back(plugin);
  return absl::OkStatus();
}

absl::StatusOr<const FleetlioMapPlugin*> PluginRegistry::Find(std::string_view name) const {
  if (name.empty()) name = kDefaultPlugin;
  if (const auto plugin = std::ranges::find(plugins_, name, NameOf); plugin != plugins_.end()) return *plugin;
  std::vector<std::string_view> names(plugins_.size());
  std::ranges::transform(plugins_, names.begin(), NameOf);
  std::string message = fmt::format("unknown map plugin {}; this server has {}", Quoted(name),
                                    names.empty() ? "none" : fmt::to_string(fmt::join(names, ", ")));
  if (!refusals_.empty()) message += fmt::format("; it refused {}", fmt::join(refusals_, "; "));
  return absl::InvalidArgumentError(message);
}

}  // namespace fleetlio
