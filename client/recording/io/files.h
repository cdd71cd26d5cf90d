#pragma once

#include <filesystem>
#include <string>
#include <vector>

// The file system, with Error as the only exception.
namespace fleetlio::recording {

using Paths = std::vector<std::filesystem::path>;

bool IsFile(const std::filesystem::path& path);
bool IsFolder(const std::filesystem::path& path);
// In lower case, with the dot.
std::string Extension(const std::filesystem::path& path);
// In natural order, without hidden entries such as the "._" twins that macOS leaves. Empty if it may not be read.
Paths ListFolder(const std::filesystem::path& folder);
// Absolute, and without "." or a trailing slash, so that it has a name and a parent.
std::filesystem::path Resolved(const std::filesystem::path& path);

}  // namespace fleetlio::recording
