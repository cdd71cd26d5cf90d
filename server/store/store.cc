#include "server/store/store.h"

#include <fmt/core.h>

#include <chrono>
#include <string_view>

#include "server/base/text.h"
#include "server/store/postgres/database.h"
#include "server/store/sql/sql_store.h"
#include "server/store/sqlite/database.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

std::unique_ptr<sql::Database> OpenDatabase(const std::string& url) {
  constexpr std::string_view kSqlite = "sqlite:";
  if (url.empty()) return sqlite::OpenTemporary();
  if (url.starts_with(kSqlite) && url != kSqlite) return sqlite::Open(url.substr(kSqlite.size()));
  if (url.starts_with("postgresql://") || url.starts_with("postgres://")) return postgres::Open(url);
  // What follows another scheme, or the first of libpq's keywords, may hold a password.
  const size_t end = url.find_first_of(":=");
  throw StatusError(absl::StatusCode::kInvalidArgument,
                    fmt::format("The store {} is not of the form sqlite:PATH or postgresql://USER@HOST/DATABASE.",
                                Quoted(end == std::string::npos ? url : url.substr(0, end + 1))));
}

}  // namespace

std::unique_ptr<Store> OpenStore(const std::string& url) { return sql::MakeStore(OpenDatabase(url), url.empty()); }

int64_t UnixNowNs() { return std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count(); }

}  // namespace fleetlio
