#include "server/store/store.h"

#include <fmt/core.h>

#include <chrono>
#include <string_view>

#include "server/base/text.h"
#include "server/store/sqlite/sqlite_store.h"
#include "server/store/status_error.h"

namespace fleetlio {

std::unique_ptr<Store> OpenStore(const std::string& url) {
  constexpr std::string_view kSqlite = "sqlite:";
  if (url.empty()) return OpenSqliteStore({});
  if (url.starts_with(kSqlite) && url != kSqlite) return OpenSqliteStore(url.substr(kSqlite.size()));
  // What follows another scheme may hold a password.
  const size_t colon = url.find(':');
  throw StatusError(absl::StatusCode::kInvalidArgument,
                    fmt::format("The store {} is not of the form sqlite:PATH.",
                                Quoted(colon == std::string::npos ? url : url.substr(0, colon + 1))));
}

int64_t UnixNowNs() { return std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count(); }

}  // namespace fleetlio
