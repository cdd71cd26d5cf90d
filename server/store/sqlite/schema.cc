#include "server/store/sqlite/schema.h"

#include <fmt/core.h>

#include <iterator>

#include "server/store/status_error.h"

namespace fleetlio::sqlite {
namespace {

constexpr int kApplicationId = 0x464C494F;  // "FLIO"

// Script i takes schema i to schema i + 1. A released script never changes.
constexpr const char* kMigrations[] = {R"(
  CREATE TABLE contents (id INTEGER PRIMARY KEY AUTOINCREMENT);
  CREATE TABLE tile_parts (
    content INTEGER NOT NULL, x INTEGER NOT NULL, y INTEGER NOT NULL, part INTEGER NOT NULL, data BLOB NOT NULL,
    PRIMARY KEY (content, x, y, part));
  CREATE TABLE map_names (name TEXT PRIMARY KEY, last_version INTEGER NOT NULL) WITHOUT ROWID;
  CREATE TABLE maps (
    name TEXT NOT NULL, version INTEGER NOT NULL, format_version INTEGER NOT NULL, content INTEGER NOT NULL,
    info BLOB NOT NULL, tile_index BLOB NOT NULL,
    PRIMARY KEY (name, version));
  CREATE TABLE tracks (id TEXT PRIMARY KEY, run INTEGER NOT NULL, info BLOB NOT NULL) WITHOUT ROWID;
  CREATE TABLE poses (
    position INTEGER PRIMARY KEY, track TEXT NOT NULL, run INTEGER NOT NULL, kind INTEGER NOT NULL,
    earliest_ns INTEGER NOT NULL, latest_ns INTEGER NOT NULL, data BLOB NOT NULL);
  CREATE INDEX poses_by_track ON poses (track, run, kind);
)"};
constexpr int kSchemaVersion = std::size(kMigrations);

}  // namespace

int ReadSchemaVersion(Database& database) {
  Statement row(database,
                "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema) "
                "FROM pragma_application_id, pragma_user_version");
  row.Step();
  const int64_t version = row.Integer(1);
  if (row.Integer(0) == 0 && row.Integer(2) == 0) return 0;
  if (row.Integer(0) != kApplicationId || version < 1) {
    throw StatusError(absl::StatusCode::kFailedPrecondition, "It is another program's database.");
  }
  if (version > kSchemaVersion) {
    throw StatusError(absl::StatusCode::kFailedPrecondition,
                      fmt::format("It has schema {}, which needs a newer fleetlio: this one reads up to schema {}.",
                                  version, kSchemaVersion));
  }
  return static_cast<int>(version);
}

void Migrate(Database& database) {
  const int found = ReadSchemaVersion(database);
  // So that the file shrinks when a map is deleted. It can be chosen only before the first table.
  if (found == 0) database.Execute("PRAGMA auto_vacuum = FULL");
  database.Execute("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 16777216");
  if (found == kSchemaVersion) return;
  Transaction transaction(database);
  for (int version = found; version < kSchemaVersion; ++version) database.Execute(kMigrations[version]);
  database.Execute(fmt::format("PRAGMA application_id = {}; PRAGMA user_version = {}", kApplicationId, kSchemaVersion));
  transaction.Commit();
}

}  // namespace fleetlio::sqlite
