#include "server/service/access/token_commands.h"

#include <absl/cleanup/cleanup.h>
#include <absl/strings/escaping.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "server/base/text.h"
#include "server/service/access/token_file.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

namespace fs = std::filesystem;

// Lets people and secret scanners tell what a token is.
constexpr char kTokenPrefix[] = "fleetlio_";
constexpr size_t kTokenBytes = 32;

void CheckCall(bool succeeded, std::string_view what) {
  if (succeeded) return;
  throw StatusError(absl::StatusCode::kUnavailable, fmt::format("Cannot {}: {}.", what, std::strerror(errno)));
}

std::string NewToken() {
  std::string bytes(kTokenBytes, '\0');
  CheckCall(getentropy(bytes.data(), bytes.size()) == 0, "get random bytes");
  return kTokenPrefix + absl::BytesToHexString(bytes);
}

// A new file is private. One that exists keeps its owner and mode, or a server under another user could lose sight of
// it.
void ReplaceAtomically(const fs::path& path, std::string_view text) {
  const std::string what = "write " + path.string();
  std::string draft = path.string() + ".XXXXXX";
  const int file = mkstemp(draft.data());
  CheckCall(file >= 0, what);
  const absl::Cleanup discard = [&] {
    close(file);
    unlink(draft.c_str());
  };
  if (struct stat old{}; stat(path.c_str(), &old) == 0) {
    CheckCall(fchown(file, old.st_uid, old.st_gid) == 0 && fchmod(file, old.st_mode & ACCESSPERMS) == 0, what);
  }
  while (!text.empty()) {
    const ssize_t written = write(file, text.data(), text.size());
    CheckCall(written > 0, what);
    text.remove_prefix(written);
  }
  CheckCall(fsync(file) == 0 && rename(draft.c_str(), path.c_str()) == 0, what);
}

// Holds a lock on the file's folder meanwhile, so that commands which run at once all take effect.
void EditTokenFile(const fs::path& given, absl::FunctionRef<void(std::vector<TokenLine>&)> edit) {
  const fs::path path = fs::weakly_canonical(fs::absolute(given));
  const int folder = open(path.parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  CheckCall(folder >= 0, "open " + path.parent_path().string());
  const absl::Cleanup unlock = [&] { close(folder); };
  CheckCall(flock(folder, LOCK_EX) == 0, "lock " + path.parent_path().string());

  std::string text = fs::exists(path) ? ReadTokenFile(path) : "";
  if (text.empty()) text = fmt::format("{}\n# NAME TENANT ROLE HASH\n", kTokenFileHeader);
  std::vector<TokenLine> lines = ParseTokenFile(text, path);
  edit(lines);
  text.clear();
  for (const TokenLine& line : lines) text += line.text + '\n';
  ReplaceAtomically(path, text);
  CheckCall(fsync(folder) == 0, "write " + path.string());
}

auto IsNamedBy(const TokenCommand& command) {
  return [&](const TokenLine& line) {
    return line.entry && line.entry->name == command.name && line.entry->tenant == command.tenant;
  };
}

}  // namespace

std::string AddToken(const TokenCommand& command) {
  std::string token = NewToken();
  const TokenEntry entry = MakeTokenEntry(command.name, command.tenant, command.role, HashToken(token));
  EditTokenFile(command.file, [&](std::vector<TokenLine>& lines) {
    if (!command.rotate && std::ranges::any_of(lines, IsNamedBy(command))) {
      throw StatusError(absl::StatusCode::kInvalidArgument,
                        fmt::format("Tenant '{}' already has a token for '{}'. Pass --rotate to add another beside it.",
                                    entry.tenant, entry.name));
    }
    lines.push_back({.text = FormatTokenEntry(entry)});
  });
  return token;
}

std::string ListTokens(const TokenCommand& command) {
  constexpr char kRow[] = "{:<23} {:<15} {:<9} {:.19}\n";
  std::string table = fmt::format(fmt::runtime(kRow), "NAME", "TENANT", "ROLE", "HASH");
  for (const auto& [text, entry] : ParseTokenFile(ReadTokenFile(command.file), command.file)) {
    if (entry) table += fmt::format(fmt::runtime(kRow), entry->name, entry->tenant, RoleName(entry->role), entry->hash);
  }
  return table;
}

void RemoveTokens(const TokenCommand& command) {
  EditTokenFile(command.file, [&](std::vector<TokenLine>& lines) {
    const auto newest = std::ranges::find_if(lines.rbegin(), lines.rend(), IsNamedBy(command));
    if (newest == lines.rend()) {
      throw StatusError(absl::StatusCode::kInvalidArgument,
                        fmt::format("{} has no token for {} of tenant {}. See `token list`, and --tenant.",
                                    command.file, Quoted(command.name), Quoted(command.tenant)));
    }
    const auto end = command.keep_newest ? std::prev(newest.base()) : lines.end();
    lines.erase(std::remove_if(lines.begin(), end, IsNamedBy(command)), end);
  });
}

}  // namespace fleetlio
