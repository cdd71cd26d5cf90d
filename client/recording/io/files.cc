#include "client/recording/io/files.h"

#include <algorithm>

#include "client/recording/io/fail.h"
#include "client/recording/text/strings.h"

namespace fleetlio::recording {

bool IsFile(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored);
}

bool IsFolder(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::is_directory(path, ignored);
}

std::string Extension(const std::filesystem::path& path) { return Lower(path.extension().native()); }

Paths ListFolder(const std::filesystem::path& folder) {
  Paths entries;
  std::error_code error;
  const auto options = std::filesystem::directory_options::skip_permission_denied;
  for (std::filesystem::directory_iterator entry(folder, options, error), end; entry != end; entry.increment(error)) {
    if (!entry->path().filename().native().starts_with('.')) entries.push_back(entry->path());
  }
  if (error) Fail("{} cannot be listed: {}", folder.native(), error.message());
  std::ranges::sort(entries, [](const auto& a, const auto& b) { return NaturalLess(a.native(), b.native()); });
  return entries;
}

std::filesystem::path Resolved(const std::filesystem::path& path) {
  std::error_code error;
  const std::filesystem::path whole = std::filesystem::absolute(path, error).lexically_normal();
  if (error) Fail("cannot be opened: {}", error.message());
  return whole.has_filename() ? whole : whole.parent_path();
}

}  // namespace fleetlio::recording
