#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>

struct sqlite3;
struct sqlite3_stmt;

// Just enough of SQLite. Values are always bound, never written into SQL. Every failure is a StatusError.
namespace fleetlio::sqlite {

struct Blob {
  std::string_view bytes;  // must outlive the statement
};

// One connection. A statement or a transaction has it to itself while it lives.
class Database {
 public:
  // An empty path opens a private database that vanishes when it is closed.
  explicit Database(const std::filesystem::path& path);

  void Execute(const std::string& script);
  // Runs a statement that gives no rows, and returns how many it changed.
  template <class... Values>
  int Run(const char* sql, const Values&... values);

 private:
  friend class Statement;
  friend class Transaction;

  void Check(int result) const;
  int changes() const;

  std::recursive_mutex mutex_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
};

class Statement {
 public:
  template <class... Values>
  Statement(Database& database, const char* sql, const Values&... values) : Statement(database, sql) {
    (Bind(values), ...);
  }
  Statement(Database& database, const char* sql);

  // Whether there is another row.
  bool Step();
  int64_t Integer(int column) const;
  std::string Bytes(int column) const;

 private:
  void Bind(int64_t value);
  void Bind(const std::string& text);
  void Bind(Blob blob);

  Database& database_;
  std::scoped_lock<std::recursive_mutex> lock_;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> handle_;
  int bound_ = 0;
};

// Keeps out all other writers from the start, and rolls back unless committed.
class Transaction {
 public:
  explicit Transaction(Database& database);
  ~Transaction();

  void Commit() { database_.Execute("COMMIT"); }

 private:
  Database& database_;
  std::scoped_lock<std::recursive_mutex> lock_;
};

template <class... Values>
int Database::Run(const char* sql, const Values&... values) {
  Statement statement(*this, sql, values...);
  statement.Step();
  return changes();
}

}  // namespace fleetlio::sqlite
