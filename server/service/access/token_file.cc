#include "server/service/access/token_file.h"

#include <absl/strings/ascii.h>
#include <absl/strings/escaping.h>
#include <absl/strings/str_replace.h>
#include <absl/strings/str_split.h>
#include <absl/strings/strip.h>
#include <fmt/format.h>
#include <openssl/sha.h>

#include <algorithm>
#include <array>
#include <set>

#include "server/service/access/text_file.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

constexpr std::array<std::string_view, 3> kRoleNames = {"robot", "observer", "admin"};
constexpr char kHashPrefix[] = "sha256:";
constexpr size_t kLongestName = 64;

[[noreturn]] void Reject(const std::string& why) { throw StatusError(absl::StatusCode::kInvalidArgument, why); }

// Without '/', no robot's tracks lie within another's.
void CheckName(const std::string& name, std::string_view what) {
  const auto is_allowed = [](char c) { return absl::ascii_isalnum(c) || c == '.' || c == '_' || c == '-'; };
  if (name.empty() || name.size() > kLongestName || !std::ranges::all_of(name, is_allowed)) {
    Reject(fmt::format("A {} is 1 to {} ASCII letters, digits, '.', '_' or '-'.", what, kLongestName));
  }
}

bool IsHash(absl::string_view text) {
  return absl::ConsumePrefix(&text, kHashPrefix) && text.size() == size_t{2} * SHA256_DIGEST_LENGTH &&
         std::ranges::all_of(text, absl::ascii_isxdigit);
}

std::vector<std::string> WordsOf(const std::string& line) {
  return absl::StrSplit(line.substr(0, line.find('#')), absl::ByAnyChar(" \t"), absl::SkipEmpty());
}

void CheckHeader(const std::vector<std::string>& words) {
  const std::string header = fmt::to_string(fmt::join(words, " "));
  if (header == kTokenFileHeader) return;
  const bool is_other_version = words.size() == 2 && kTokenFileHeader.starts_with(words[0] + ' ');
  Reject(is_other_version
             ? fmt::format("This server reads only '{}'.", kTokenFileHeader)
             : fmt::format("A token file begins with '{}'. `fleetlio-server token add` makes one.", kTokenFileHeader));
}

TokenEntry ParseEntry(const std::vector<std::string>& words) {
  if (words.size() != 4) Reject(fmt::format("A line has 4 words, NAME TENANT ROLE HASH, and not {}.", words.size()));
  const std::string hash = absl::AsciiStrToLower(words[3]);
  if (!IsHash(hash)) Reject("A hash is 'sha256:' and 64 hexadecimal digits. The token itself does not belong here.");
  return MakeTokenEntry(words[0], words[1], words[2], hash);
}

}  // namespace

std::string HashToken(std::string_view token) {
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  SHA256(reinterpret_cast<const unsigned char*>(token.data()), token.size(),
         reinterpret_cast<unsigned char*>(digest.data()));
  return kHashPrefix + absl::BytesToHexString(digest);
}

std::string_view RoleName(Role role) { return kRoleNames.at(static_cast<size_t>(role)); }

TokenEntry MakeTokenEntry(const std::string& name, const std::string& tenant, const std::string& role,
                          const std::string& hash) {
  CheckName(name, "name");
  CheckName(tenant, "tenant");
  const auto* known = std::ranges::find(kRoleNames, absl::AsciiStrToLower(role));
  if (known == kRoleNames.end()) Reject(fmt::format("A role is one of {}.", fmt::join(kRoleNames, ", ")));
  return {name, tenant, static_cast<Role>(known - kRoleNames.begin()), hash};
}

std::string FormatTokenEntry(const TokenEntry& entry) {
  return fmt::format("{} {} {} {}", entry.name, entry.tenant, RoleName(entry.role), entry.hash);
}

std::string ReadTokenFile(const std::filesystem::path& path) { return ReadTextFile(path, "--token-file"); }

std::vector<TokenLine> ParseTokenFile(const std::string& text, const std::filesystem::path& path) {
  const std::string plain = absl::StrReplaceAll(text, {{"\r\n", "\n"}, {"\r", "\n"}});
  std::vector<TokenLine> lines;
  std::set<std::string> hashes;
  bool has_header = false;
  try {
    for (const absl::string_view piece : absl::StrSplit(absl::StripTrailingAsciiWhitespace(plain), '\n')) {
      TokenLine& line = lines.emplace_back(TokenLine{.text = std::string(piece)});
      const std::vector<std::string> words = WordsOf(line.text);
      if (words.empty()) continue;
      if (std::exchange(has_header, true)) {
        line.entry = ParseEntry(words);
        if (!hashes.insert(line.entry->hash).second) Reject("An earlier line has the same hash.");
      } else {
        CheckHeader(words);
      }
    }
    if (!has_header) CheckHeader({});
  } catch (const StatusError& error) {
    Reject(fmt::format("{}:{}: {}", path.string(), lines.size(), error.what()));
  }
  return lines;
}

}  // namespace fleetlio
