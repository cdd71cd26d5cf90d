#include "server/store/sqlite/connection.h"

#include <fmt/core.h>
#include <sqlite3.h>

#include <cerrno>

#include "server/store/status_error.h"
#include "server/store/store.h"

namespace fleetlio::sqlite {
namespace {

absl::StatusCode CodeOf(int result) {
  if (result == SQLITE_FULL || result == SQLITE_NOMEM || result == SQLITE_TOOBIG)
    return absl::StatusCode::kResourceExhausted;
  if (result == SQLITE_CORRUPT || result == SQLITE_NOTADB) return absl::StatusCode::kDataLoss;
  return absl::StatusCode::kUnavailable;
}

int Bind(sqlite3_stmt* statement, int index, const sql::Value& value) {
  if (const auto* const integer = std::get_if<int64_t>(&value)) return sqlite3_bind_int64(statement, index, *integer);
  const auto bytes = std::get<std::string_view>(value);
  return sqlite3_bind_blob64(statement, index, bytes.empty() ? "" : bytes.data(), bytes.size(), SQLITE_STATIC);
}

sql::Row RowOf(sqlite3_stmt* statement) {
  sql::Row row(sqlite3_column_count(statement));
  for (int column = 0; column < std::ssize(row); ++column) {
    if (sqlite3_column_type(statement, column) == SQLITE_INTEGER) {
      row[column].integer = sqlite3_column_int64(statement, column);
    } else if (const void* const bytes = sqlite3_column_blob(statement, column)) {
      row[column].bytes.assign(static_cast<const char*>(bytes), sqlite3_column_bytes(statement, column));
    }
  }
  return row;
}

void NowMs(sqlite3_context* call, int, sqlite3_value**) { sqlite3_result_int64(call, UnixNowNs() / 1'000'000); }

// A file has no outages.
void UpSinceMs(sqlite3_context* call, int, sqlite3_value**) { sqlite3_result_int64(call, INT64_MIN); }

void IsHeld(sqlite3_context* call, int, sqlite3_value** arguments) {
  Holds& holds = *static_cast<Holds*>(sqlite3_user_data(call));
  const absl::Status status =
      StatusOf([&] { sqlite3_result_int(call, holds.IsHeld(sqlite3_value_int64(arguments[0]))); });
  if (!status.ok()) sqlite3_result_error(call, status.message().data(), static_cast<int>(status.message().size()));
}

}  // namespace

Connection::Connection(const std::filesystem::path& path) : handle_(nullptr, sqlite3_close_v2) {
  sqlite3* handle = nullptr;
  const int result =
      sqlite3_open_v2(path.c_str(), &handle, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
  handle_.reset(handle);
  Check(result);
  sqlite3_busy_timeout(handle, std::chrono::milliseconds(kPatience).count());
}

void Connection::DefineFunctions(Holds& holds) {
  const auto define = [&](const char* name, int arguments, int flags, auto* function) {
    Check(sqlite3_create_function(handle_.get(), name, arguments, SQLITE_UTF8 | flags, &holds, function, nullptr,
                                  nullptr));
  };
  // The same throughout one statement, so that an index can serve a comparison with them.
  define("now_ms", 0, SQLITE_DETERMINISTIC, NowMs);
  define("up_since_ms", 0, SQLITE_DETERMINISTIC, UpSinceMs);
  define("is_held", 1, 0, IsHeld);
}

sql::Rows Connection::Run(std::string_view statement, std::span<const sql::Value> values) {
  const Statement running(Prepare(statement), sqlite3_reset);
  for (size_t i = 0; i < values.size(); ++i) {
    const int index = sqlite3_bind_parameter_index(running.get(), fmt::format("${}", i + 1).c_str());
    Check(Bind(running.get(), index, values[i]));
  }
  sql::Rows rows;
  errno = 0;
  while (Check(sqlite3_step(running.get())) == SQLITE_ROW) rows.push_back(RowOf(running.get()));
  return rows;
}

void Connection::Execute(const std::string& script) {
  errno = 0;
  Check(sqlite3_exec(handle_.get(), script.c_str(), nullptr, nullptr, nullptr));
}

void Connection::Begin(sql::Access access) { Execute(access == sql::Access::kRead ? "BEGIN" : "BEGIN IMMEDIATE"); }

void Connection::RollBack() noexcept {
  if (sqlite3_get_autocommit(handle_.get()) == 0) sqlite3_exec(handle_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
}

sqlite3_stmt* Connection::Prepare(std::string_view statement) {
  if (const auto known = prepared_.find(statement); known != prepared_.end()) return known->second.get();
  sqlite3_stmt* handle = nullptr;
  Check(sqlite3_prepare_v2(handle_.get(), statement.data(), static_cast<int>(statement.size()), &handle, nullptr));
  prepared_.emplace(statement, Statement(handle, sqlite3_finalize));
  return handle;
}

int Connection::Check(int result) const {
  if (result == SQLITE_OK || result == SQLITE_ROW || result == SQLITE_DONE) return result;
  // SQLite takes a quota, or a full disk that shows in anything but a plain write, for a fault of the disk.
  const bool is_full = result == SQLITE_IOERR && (errno == ENOSPC || errno == EDQUOT || errno == EFBIG);
  throw StatusError(CodeOf(is_full ? SQLITE_FULL : result),
                    fmt::format("The store's database says: {}.",
                                is_full ? sqlite3_errstr(SQLITE_FULL) : sqlite3_errmsg(handle_.get())));
}

}  // namespace fleetlio::sqlite
