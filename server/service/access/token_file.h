#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "server/service/access/caller.h"

// The format of --token-file, which docs/security.md describes. What fails here throws StatusError, whose message never
// quotes the file: someone may have pasted a token into it.
namespace fleetlio {

inline constexpr std::string_view kTokenFileHeader = "fleetlio-tokens 1";

struct TokenEntry {
  std::string name;
  std::string tenant;
  Role role = Role::kRobot;
  std::string hash;

  bool operator==(const TokenEntry&) const = default;
};

// A line as it was written, so that a rewritten file keeps its comments.
struct TokenLine {
  std::string text;
  std::optional<TokenEntry> entry;
};

// "sha256:" and 64 digits. Tokens are 256 random bits, so a slow or salted hash would add nothing.
std::string HashToken(std::string_view token);

std::string_view RoleName(Role role);

// Checks the name, the tenant and the role.
TokenEntry MakeTokenEntry(const std::string& name, const std::string& tenant, const std::string& role,
                          const std::string& hash);
std::string FormatTokenEntry(const TokenEntry& entry);

std::string ReadTokenFile(const std::filesystem::path& path);
// `path` is for messages.
std::vector<TokenLine> ParseTokenFile(const std::string& text, const std::filesystem::path& path);

}  // namespace fleetlio
