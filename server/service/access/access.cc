#include "server/service/access/access.h"

#include <absl/strings/ascii.h>
#include <absl/strings/match.h>
#include <fmt/core.h>
#include <grpcpp/server_context.h>

#include <mutex>
#include <unordered_map>

#include "server/service/access/token_file.h"
#include "server/service/insight/log.h"
#include "server/service/insight/wire_text.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

struct Permission {
  bool robots = false;
  bool observers = false;
  std::string_view description;
};

// Admins may do everything.
Permission PermissionFor(Action action) {
  switch (action) {
    case Action::kDescribeServer:
    case Action::kReadMaps:
    case Action::kReadTrack:
      return {.robots = true, .observers = true};
    case Action::kWriteTrack:
      return {.robots = true, .description = "a robot's or an admin's"};
    case Action::kObserveFleet:
      return {.observers = true, .description = "an observer's or an admin's"};
    case Action::kManage:
      break;
  }
  return {.description = "an admin's"};
}

void CheckRole(Role role, Action action) {
  const Permission permission = PermissionFor(action);
  if (role == Role::kAdmin || (role == Role::kRobot ? permission.robots : permission.observers)) return;
  throw StatusError(
      absl::StatusCode::kPermissionDenied,
      fmt::format("This call needs {} token, and this one's role is {}.", permission.description, RoleName(role)));
}

std::string BearerToken(const grpc::ServerContextBase& context) {
  constexpr absl::string_view kScheme = "bearer ";
  const auto& metadata = context.client_metadata();
  if (metadata.count("authorization") == 1) {
    const grpc::string_ref header = metadata.find("authorization")->second;
    const absl::string_view value(header.data(), header.size());
    if (absl::StartsWithIgnoreCase(value, kScheme)) {
      return std::string(absl::StripAsciiWhitespace(value.substr(kScheme.size())));
    }
  }
  throw StatusError(absl::StatusCode::kUnauthenticated,
                    "This server needs a token, in one header 'authorization: Bearer TOKEN'.");
}

}  // namespace

// The tokens of the newest usable state of the file.
class Access::Tokens {
 public:
  explicit Tokens(std::filesystem::path path) : path_(std::move(path)) { Load(); }

  // The time of this look-up can tell of a hash, from which no token follows.
  Caller Identify(std::string_view token) const {
    const std::string hash = HashToken(token);
    const std::scoped_lock lock(mutex_);
    const auto found = by_hash_.find(hash);
    if (found == by_hash_.end()) {
      throw StatusError(absl::StatusCode::kUnauthenticated, "The server does not know this token.");
    }
    const auto& [entry, revocation] = found->second;
    return {.tenant = entry.tenant, .role = entry.role, .name = entry.name, .revocation = revocation};
  }

  bool Reload() {
    const absl::Status status = StatusOf([&] { Load(); });
    if (std::exchange(last_load_, status) != status && !status.ok()) {
      Log(LogLevel::kError, "The tokens stay as they were, since their file is unusable. " + WireText(status));
    }
    return status.ok();
  }

 private:
  struct Grant {
    TokenEntry entry;
    std::shared_ptr<std::atomic<bool>> revocation;
  };

  // Comparing the text notices every way to change a file, a swapped symbolic link too.
  void Load() {
    std::string text = ReadTokenFile(path_);
    if (text == loaded_text_) return;
    std::unordered_map<std::string, Grant> grants;
    for (const TokenLine& line : ParseTokenFile(text, path_)) {
      if (line.entry) grants[line.entry->hash] = {*line.entry, std::make_shared<std::atomic<bool>>(false)};
    }
    const size_t count = grants.size();
    const int revoked = Replace(std::move(grants));
    loaded_text_ = std::move(text);
    Log(LogLevel::kInfo, "Read the token file.",
        {{"tokens", std::to_string(count)}, {"revoked", std::to_string(revoked)}});
  }

  // Returns how many tokens were revoked.
  int Replace(std::unordered_map<std::string, Grant> grants) {
    const std::scoped_lock lock(mutex_);
    int revoked = 0;
    for (const auto& [hash, old] : by_hash_) {
      if (const auto kept = grants.find(hash); kept != grants.end() && kept->second.entry == old.entry) {
        kept->second = old;
      } else {
        *old.revocation = true;
        ++revoked;
      }
    }
    by_hash_ = std::move(grants);
    return revoked;
  }

  const std::filesystem::path path_;
  std::optional<std::string> loaded_text_;
  absl::Status last_load_;

  mutable std::mutex mutex_;
  std::unordered_map<std::string, Grant> by_hash_;
};

Access::Access(const std::filesystem::path& token_file)
    : tokens_(token_file.empty() ? nullptr : std::make_unique<Tokens>(token_file)) {}

Access::~Access() = default;

Caller Access::Admit(const grpc::ServerContextBase& context, Action action) const {
  Caller caller = tokens_ == nullptr ? Caller() : tokens_->Identify(BearerToken(context));
  CheckRole(caller.role, action);
  caller.peer = context.peer();
  return caller;
}

bool Access::Reload() { return tokens_ == nullptr || tokens_->Reload(); }

}  // namespace fleetlio
