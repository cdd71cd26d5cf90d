#include "tests/support/files.h"

#include <cerrno>
#include <cstdlib>
#include <string>
#include <system_error>

namespace fleetlio::testing {

std::filesystem::path SharedDir() {
  if (const char* chosen = std::getenv("FLEETLIO_SHARED_DIR")) return chosen;
  return std::filesystem::path(FLEETLIO_SOURCE_DIR).parent_path() / "shared";
}

std::filesystem::path BuiltPluginDir() { return FLEETLIO_PLUGIN_DIR; }

bool RunningInCi() { return std::getenv("CI") != nullptr; }

ScratchDir::ScratchDir() {
  std::string name = std::filesystem::temp_directory_path() / "fleetlio-test-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) throw std::system_error(errno, std::generic_category(), name);
  path_ = name;
}

ScratchDir::~ScratchDir() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace fleetlio::testing
