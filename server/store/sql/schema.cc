#include "server/store/sql/schema.h"

#include <fmt/core.h>

#include "server/store/status_error.h"

namespace fleetlio::sql {
namespace {

// A released script never changes. docs/store.md says what the tables hold.
constexpr const char* kMigrations[kSchemaVersion] = {R"(
  CREATE TABLE serials (id {serial});

  CREATE TABLE contents (id BIGINT PRIMARY KEY, stage BIGINT NOT NULL);
  CREATE TABLE tile_parts (
    content BIGINT NOT NULL, x BIGINT NOT NULL, y BIGINT NOT NULL, part BIGINT NOT NULL, data {bytes} NOT NULL,
    PRIMARY KEY (content, x, y, part));
  CREATE TABLE map_names (
    tenant {bytes} NOT NULL, name {bytes} NOT NULL, last_version BIGINT NOT NULL,
    PRIMARY KEY (tenant, name));
  CREATE TABLE maps (
    tenant {bytes} NOT NULL, name {bytes} NOT NULL, version BIGINT NOT NULL, content BIGINT NOT NULL UNIQUE,
    deleted BIGINT NOT NULL, format_version BIGINT NOT NULL, info {bytes} NOT NULL, tile_index {bytes} NOT NULL,
    PRIMARY KEY (tenant, name, version));

  CREATE TABLE tracks (
    tenant {bytes} NOT NULL, name {bytes} NOT NULL, run {bytes} NOT NULL, serial BIGINT NOT NULL DEFAULT 0,
    state BIGINT NOT NULL DEFAULT 0, token BIGINT NOT NULL DEFAULT 0, holder {bytes},
    active_ms BIGINT NOT NULL DEFAULT 0, map_content BIGINT NOT NULL DEFAULT 0,
    has_recording BIGINT NOT NULL DEFAULT 0, info {bytes} NOT NULL,
    PRIMARY KEY (tenant, name));
  CREATE INDEX leased_tracks ON tracks (holder) WHERE token <> 0;
  CREATE INDEX closed_tracks ON tracks (active_ms) WHERE state <> 0;
  CREATE INDEX tracks_that_need_maps ON tracks (map_content) WHERE state = 0 OR has_recording = 1;
  CREATE TABLE poses (
    serial BIGINT NOT NULL, kind BIGINT NOT NULL, number BIGINT NOT NULL,
    earliest_ns BIGINT NOT NULL, latest_ns BIGINT NOT NULL, data {bytes} NOT NULL,
    PRIMARY KEY (serial, kind, number));
  CREATE TABLE checkpoint_heads (serial BIGINT PRIMARY KEY, data {bytes} NOT NULL);
  CREATE TABLE checkpoint_pieces (
    serial BIGINT NOT NULL, number BIGINT NOT NULL, data {bytes} NOT NULL,
    PRIMARY KEY (serial, number));
  CREATE TABLE discarded_runs (serial BIGINT PRIMARY KEY);

  CREATE TABLE replicas (name {bytes} PRIMARY KEY, expires_ms BIGINT NOT NULL);
  CREATE {volatile_table} subscriptions (
    replica {bytes} NOT NULL, mailbox BIGINT NOT NULL, made_ms BIGINT NOT NULL,
    tenant {bytes} NOT NULL, request {bytes} NOT NULL,
    PRIMARY KEY (replica, mailbox));
  CREATE {volatile_table} mail (
    id {serial}, replica {bytes} NOT NULL, mailbox BIGINT NOT NULL, posted_ms BIGINT NOT NULL, data {bytes} NOT NULL);
  CREATE INDEX mail_by_mailbox ON mail (replica, mailbox);
)"};

}  // namespace

std::string MigrationTo(int version, const Dialect& dialect) {
  return fmt::format(fmt::runtime(kMigrations[version - 1]), fmt::arg("bytes", dialect.bytes),
                     fmt::arg("serial", dialect.serial), fmt::arg("volatile_table", dialect.volatile_table));
}

void CheckSchemaVersion(int64_t version) {
  if (version <= kSchemaVersion) return;
  throw StatusError(
      absl::StatusCode::kInvalidArgument,
      fmt::format("The store has schema {}, which needs a newer fleetlio: this one reads up to schema {}.", version,
                  kSchemaVersion));
}

// Unlike a counter in a row, this makes no transaction wait for another.
int64_t NextSerial(Transaction& transaction) {
  const int64_t serial = transaction.Run("INSERT INTO serials DEFAULT VALUES RETURNING id")[0][0].integer;
  transaction.Run("DELETE FROM serials WHERE id = $1", serial);
  return serial;
}

}  // namespace fleetlio::sql
