#include "client/cli/viewer/secret.h"

#include <absl/cleanup/cleanup.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <filesystem>
#include <optional>
#include <system_error>

namespace fleetlio::cli {
namespace {

std::string NewSecret() {
  std::array<uint8_t, 16> bytes{};
  if (getentropy(bytes.data(), bytes.size()) != 0)
    throw std::system_error(errno, std::generic_category(), "getentropy");
  return fmt::format("{:02x}", fmt::join(bytes, ""));
}

// The secret in the folder, or else `fresh` once that has been put there.
std::optional<std::string> ReadOrKeep(const std::filesystem::path& folder, const std::string& fresh) {
  std::error_code ignored;  // Opening the file fails next.
  std::filesystem::create_directories(folder, ignored);
  const int file = open((folder / "viewer-secret").c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
  if (file < 0) return std::nullopt;
  const absl::Cleanup closer = [file] { close(file); };
  struct stat facts{};
  const bool is_private = fstat(file, &facts) == 0 && facts.st_uid == geteuid() && (facts.st_mode & 077) == 0;
  if (!is_private || flock(file, LOCK_EX) != 0) return std::nullopt;

  std::string kept(fresh.size(), '\0');
  const bool was_read = read(file, kept.data(), kept.size()) == std::ssize(kept);
  if (was_read && kept.find_first_not_of("0123456789abcdef") == std::string::npos) return kept;
  return pwrite(file, fresh.data(), fresh.size(), 0) == std::ssize(fresh) ? std::optional(fresh) : std::nullopt;
}

}  // namespace

std::string ViewerSecret(Console& console) {
  std::string fresh = NewSecret();
  for (const auto& [variable, below] :
       {std::pair("XDG_RUNTIME_DIR", ""), {"XDG_STATE_HOME", ""}, {"HOME", ".local/state"}}) {
    const char* const base = std::getenv(variable);
    if (base == nullptr || *base != '/') continue;
    if (const auto kept = ReadOrKeep(std::filesystem::path(base) / below / "fleetlio", fresh)) return *kept;
  }
  console.Say(Console::Tone::kWarning,
              "No private file could be kept under XDG_RUNTIME_DIR, XDG_STATE_HOME or HOME, so the next viewer will "
              "have another URL.");
  return fresh;
}

}  // namespace fleetlio::cli
