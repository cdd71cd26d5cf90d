#include "server/service/access/text_file.h"

#include <fmt/core.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <sstream>

#include "server/store/status_error.h"

namespace fleetlio {

std::string ReadTextFile(const std::filesystem::path& path, std::string_view flag) {
  constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
  const auto unusable = [&](std::string_view why) {
    return StatusError(absl::StatusCode::kInvalidArgument, fmt::format("{} {}: {}.", flag, path.string(), why));
  };
  // These files are read again and again, which a pipe does not bear.
  std::error_code error;
  if (!std::filesystem::is_regular_file(path, error)) throw unusable(error ? error.message() : "Not a regular file");
  const std::ifstream file(path, std::ios::binary);
  if (!file) throw unusable(std::strerror(errno));
  std::ostringstream content;
  content << file.rdbuf();
  const std::string text = std::move(content).str();
  if (text.find('\0') != std::string::npos) throw unusable("It is binary or UTF-16, and must be text in UTF-8");
  return text.substr(text.starts_with(kByteOrderMark) ? kByteOrderMark.size() : 0);
}

}  // namespace fleetlio
