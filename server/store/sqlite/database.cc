#include "server/store/sqlite/database.h"

#include <fmt/core.h>

#include <cerrno>
#include <cstdlib>
#include <system_error>

#include "server/store/sql/schema.h"
#include "server/store/sqlite/connection.h"
#include "server/store/sqlite/holds.h"
#include "server/store/status_error.h"

namespace fleetlio::sqlite {
namespace {

constexpr int kApplicationId = 0x464C494F;  // "FLIO"
constexpr sql::Dialect kDialect{
    .bytes = "BLOB", .serial = "INTEGER PRIMARY KEY AUTOINCREMENT", .volatile_table = "TABLE"};
constexpr int kReaders = 4;
constexpr int kPagesShrunkAtOnce = 2048;

// 0 for an empty database. Changes nothing, and throws if the database is another program's or a newer release's.
int ReadSchemaVersion(Connection& connection) {
  const sql::Row row = connection.Run(
      "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema) "
      "FROM pragma_application_id, pragma_user_version",
      {})[0];
  const int64_t version = row[1].integer;
  if (row[0].integer == 0 && row[2].integer == 0) return 0;
  if (row[0].integer != kApplicationId || version < 1) {
    throw StatusError(absl::StatusCode::kInvalidArgument, "It is another program's database.");
  }
  sql::CheckSchemaVersion(version);
  return static_cast<int>(version);
}

void Migrate(Connection& connection) {
  const int found = ReadSchemaVersion(connection);
  // Only before the first table. Unlike FULL, this leaves the moving of pages to `Shrink`, in bounded steps.
  if (found == 0) connection.Execute("PRAGMA auto_vacuum = INCREMENTAL");
  connection.Execute("PRAGMA journal_mode = WAL");
  if (found == sql::kSchemaVersion) return;
  connection.Begin(sql::Access::kWrite);
  for (int version = found + 1; version <= sql::kSchemaVersion; ++version)
    connection.Execute(MigrationTo(version, kDialect));
  connection.Execute(
      fmt::format("PRAGMA application_id = {}; PRAGMA user_version = {}; COMMIT", kApplicationId, sql::kSchemaVersion));
}

// Leaves no lock file beside a database that is refused.
std::unique_ptr<Holds> MigrateOurs(const std::filesystem::path& path) {
  Connection connection(path);
  ReadSchemaVersion(connection);
  auto holds = std::make_unique<Holds>(path.string() + "-holds");
  holds->Exclusively([&] { Migrate(connection); });
  return holds;
}

// SQLite takes one writer at a time, so the lanes share one connection for that. Readers never wait for it.
class Database final : public sql::Database {
 public:
  Database(const std::filesystem::path& path, bool is_durable)
      : holds_(MigrateOurs(path)),
        writer_(1, kPatience, [&] { return Connect(path, is_durable); }),
        readers_(kReaders, kPatience, [&] { return Connect(path, is_durable); }) {}

  int64_t Hold(int64_t content) override {
    holds_->Acquire(content);
    return content;
  }

  void LetGo(int64_t hold) override { holds_->Release(hold); }

  void Shrink() override {
    const int64_t free_pages = Query(sql::Lane::kBulk, "PRAGMA freelist_count")[0][0].integer;
    for (int64_t done = 0; done < free_pages; done += kPagesShrunkAtOnce) {
      Change(sql::Lane::kBulk, fmt::format("PRAGMA incremental_vacuum({})", kPagesShrunkAtOnce));
    }
  }

 private:
  std::unique_ptr<Connection> Connect(const std::filesystem::path& path, bool is_durable) {
    auto connection = std::make_unique<Connection>(path);
    connection->DefineFunctions(*holds_);
    // Debian's SQLite would overwrite what is deleted, and so write every checkpoint twice.
    connection->Execute("PRAGMA secure_delete = OFF; PRAGMA journal_size_limit = 16777216");
    connection->Execute(is_durable ? "PRAGMA synchronous = FULL" : "PRAGMA synchronous = OFF");
    ReadSchemaVersion(*connection);  // The first read opens the last of the files.
    return connection;
  }

  sql::Pool& PoolFor(sql::Lane, sql::Access access) override {
    return access == sql::Access::kRead ? readers_ : writer_;
  }

  std::unique_ptr<Holds> holds_;
  sql::Pool writer_;
  sql::Pool readers_;
};

}  // namespace

std::unique_ptr<sql::Database> Open(const std::filesystem::path& path) {
  try {
    // Every name for the file must lead to one lock file, and none may be taken for one of SQLite's special names.
    const std::filesystem::path file = std::filesystem::weakly_canonical(std::filesystem::absolute(path));
    std::filesystem::create_directories(file.parent_path());
    return std::make_unique<Database>(file, true);
  } catch (const std::runtime_error& error) {
    throw StatusError(absl::StatusCode::kInvalidArgument,
                      fmt::format("Cannot use '{}' as a store. {}", path.string(), error.what()));
  }
}

// SQLite's own temporary databases have one connection. These files lose their names once all connections have them.
std::unique_ptr<sql::Database> OpenTemporary() {
  for (const char* const parent : {static_cast<const char*>(std::getenv("TMPDIR")), "/var/tmp", "/tmp", "."}) {
    if (parent == nullptr) continue;
    std::string folder = std::filesystem::path(parent) / "fleetlio-store-XXXXXX";
    if (mkdtemp(folder.data()) == nullptr) continue;
    std::unique_ptr<sql::Database> database;
    const absl::Status status = StatusOf([&] { database = std::make_unique<Database>(folder + "/store.db", false); });
    std::error_code ignored;
    std::filesystem::remove_all(folder, ignored);
    ThrowIfFailed(status);
    return database;
  }
  throw StatusError(absl::StatusCode::kInvalidArgument,
                    fmt::format("There is no folder for a temporary store: {}. Set TMPDIR, or name a store.",
                                std::generic_category().message(errno)));
}

}  // namespace fleetlio::sqlite
