#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace fleetlio {

// An operator's file of UTF-8, without a byte-order mark. Throws StatusError, naming the flag that gave the path.
std::string ReadTextFile(const std::filesystem::path& path, std::string_view flag);

}  // namespace fleetlio
