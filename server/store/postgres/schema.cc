#include "server/store/postgres/schema.h"

#include "server/store/sql/schema.h"

namespace fleetlio::postgres {
namespace {

constexpr int64_t kMigrationLock = 0x464C494F;  // "FLIO"
constexpr sql::Dialect kDialect{
    .bytes = "BYTEA", .serial = "BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY", .volatile_table = "UNLOGGED TABLE"};

// What follows each of the shared scripts. A released script never changes.
constexpr const char* kAdditions[sql::kSchemaVersion] = {R"(
  CREATE TABLE schema_version (version BIGINT NOT NULL);
  INSERT INTO schema_version VALUES (0);
  CREATE TABLE holds (id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY, content BIGINT NOT NULL, renewed_ms BIGINT NOT NULL);
  CREATE INDEX holds_by_content ON holds (content);

  CREATE FUNCTION now_ms() RETURNS BIGINT LANGUAGE SQL STABLE
    RETURN floor(date_part('epoch', statement_timestamp()) * 1000)::BIGINT;
  CREATE FUNCTION up_since_ms() RETURNS BIGINT LANGUAGE SQL STABLE
    RETURN floor(date_part('epoch', pg_postmaster_start_time()) * 1000)::BIGINT;
  -- A hold lapses after ten minutes in which it could have been renewed.
  CREATE FUNCTION is_held(BIGINT) RETURNS BOOLEAN LANGUAGE SQL STABLE
    RETURN EXISTS (SELECT 1 FROM holds WHERE content = $1 AND greatest(renewed_ms, up_since_ms()) > now_ms() - 600000);

  -- These values are compressed already.
  ALTER TABLE tile_parts ALTER data SET STORAGE EXTERNAL;
  ALTER TABLE maps ALTER tile_index SET STORAGE EXTERNAL;
  ALTER TABLE poses ALTER data SET STORAGE EXTERNAL;
  ALTER TABLE checkpoint_heads ALTER data SET STORAGE EXTERNAL;
  ALTER TABLE checkpoint_pieces ALTER data SET STORAGE EXTERNAL;
  ALTER TABLE mail ALTER data SET STORAGE EXTERNAL;

  -- These are rewritten all the time: vacuum them at full speed, and without the lock that shrinking them would need.
  ALTER TABLE checkpoint_heads SET (autovacuum_vacuum_cost_delay = 0, vacuum_truncate = off, toast.vacuum_truncate = off);
  ALTER TABLE checkpoint_pieces SET (autovacuum_vacuum_cost_delay = 0, vacuum_truncate = off, toast.vacuum_truncate = off);
  ALTER TABLE mail SET (autovacuum_vacuum_cost_delay = 0, vacuum_truncate = off, toast.vacuum_truncate = off);
  ALTER TABLE tracks SET (fillfactor = 50);
)"};

int64_t ReadSchemaVersion(sql::Transaction& transaction) {
  if (transaction.Run("SELECT 1 FROM pg_tables WHERE schemaname = 'fleetlio' AND tablename = 'schema_version'").empty())
    return 0;
  return transaction.Run("SELECT max(version) FROM schema_version")[0][0].integer;
}

}  // namespace

void Migrate(sql::Database& database) {
  sql::Transaction transaction = database.Begin(sql::Lane::kHeartbeats);
  transaction.Run("SELECT pg_advisory_xact_lock($1)", kMigrationLock);
  const int64_t found = ReadSchemaVersion(transaction);
  sql::CheckSchemaVersion(found);
  if (found == sql::kSchemaVersion) return;
  // An administrator may have made it for a user who has no right to.
  if (transaction.Run("SELECT 1 FROM pg_namespace WHERE nspname = 'fleetlio'").empty())
    transaction.Execute("CREATE SCHEMA fleetlio");
  for (int version = static_cast<int>(found) + 1; version <= sql::kSchemaVersion; ++version) {
    transaction.Execute(MigrationTo(version, kDialect) + kAdditions[version - 1]);
  }
  transaction.Run("UPDATE schema_version SET version = $1", sql::kSchemaVersion);
  transaction.Commit();
}

}  // namespace fleetlio::postgres
