#include "server/store/sqlite/database.h"

#include <fmt/core.h>
#include <sqlite3.h>

#include "server/store/status_error.h"

namespace fleetlio::sqlite {
namespace {

// For another process's transaction, which is a few megabytes at most.
constexpr int kBusyTimeoutMs = 30'000;

absl::StatusCode CodeOf(int result) {
  if (result == SQLITE_FULL || result == SQLITE_NOMEM) return absl::StatusCode::kResourceExhausted;
  if (result == SQLITE_CORRUPT || result == SQLITE_NOTADB) return absl::StatusCode::kDataLoss;
  return absl::StatusCode::kUnavailable;
}

}  // namespace

Database::Database(const std::filesystem::path& path) : handle_(nullptr, sqlite3_close_v2) {
  sqlite3* handle = nullptr;
  const int result =
      sqlite3_open_v2(path.c_str(), &handle, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
  handle_.reset(handle);
  Check(result);
  sqlite3_busy_timeout(handle, kBusyTimeoutMs);
}

void Database::Execute(const std::string& script) {
  const std::scoped_lock lock(mutex_);
  Check(sqlite3_exec(handle_.get(), script.c_str(), nullptr, nullptr, nullptr));
}

void Database::Check(int result) const {
  if (result == SQLITE_OK || result == SQLITE_ROW || result == SQLITE_DONE) return;
  throw StatusError(CodeOf(result), fmt::format("The store's database says: {}.", sqlite3_errmsg(handle_.get())));
}

int Database::changes() const { return sqlite3_changes(handle_.get()); }

Statement::Statement(Database& database, const char* sql)
    : database_(database), lock_(database.mutex_), handle_(nullptr, sqlite3_finalize) {
  sqlite3_stmt* handle = nullptr;
  database.Check(sqlite3_prepare_v2(database.handle_.get(), sql, -1, &handle, nullptr));
  handle_.reset(handle);
}

bool Statement::Step() {
  const int result = sqlite3_step(handle_.get());
  database_.Check(result);
  return result == SQLITE_ROW;
}

int64_t Statement::Integer(int column) const { return sqlite3_column_int64(handle_.get(), column); }

std::string Statement::Bytes(int column) const {
  const auto* const bytes = static_cast<const char*>(sqlite3_column_blob(handle_.get(), column));
  return bytes == nullptr ? std::string() : std::string(bytes, sqlite3_column_bytes(handle_.get(), column));
}

void Statement::Bind(int64_t value) { database_.Check(sqlite3_bind_int64(handle_.get(), ++bound_, value)); }

void Statement::Bind(const std::string& text) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): SQLite's own constant.
  database_.Check(
      sqlite3_bind_text64(handle_.get(), ++bound_, text.data(), text.size(), SQLITE_TRANSIENT, SQLITE_UTF8));
}

void Statement::Bind(Blob blob) {
  database_.Check(sqlite3_bind_blob64(handle_.get(), ++bound_, blob.bytes.data(), blob.bytes.size(), SQLITE_STATIC));
}

Transaction::Transaction(Database& database) : database_(database), lock_(database.mutex_) {
  database.Execute("BEGIN IMMEDIATE");
}

Transaction::~Transaction() {
  sqlite3* const handle = database_.handle_.get();
  if (sqlite3_get_autocommit(handle) == 0) sqlite3_exec(handle, "ROLLBACK", nullptr, nullptr, nullptr);
}

}  // namespace fleetlio::sqlite
