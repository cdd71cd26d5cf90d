#pragma once

#include <chrono>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <string>

#include "server/store/sql/connection.h"
#include "server/store/sqlite/holds.h"

struct sqlite3;
struct sqlite3_stmt;

namespace fleetlio::sqlite {

// For the transactions of others, which are some megabytes each.
inline constexpr std::chrono::seconds kPatience{30};

class Connection final : public sql::Connection {
 public:
  // Makes the file if need be.
  explicit Connection(const std::filesystem::path& path);

  // Those that sql::Database promises.
  void DefineFunctions(Holds& holds);

  sql::Rows Run(std::string_view statement, std::span<const sql::Value> values) override;
  void Execute(const std::string& script) override;
  void Begin(sql::Access access) override;
  void RollBack() noexcept override;

 private:
  using Statement = std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)>;

  sqlite3_stmt* Prepare(std::string_view statement);
  int Check(int result) const;

  std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
  std::map<std::string, Statement, std::less<>> prepared_;
};

}  // namespace fleetlio::sqlite
