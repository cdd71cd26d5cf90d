#include "server/store/sql/sql_store.h"

#include <fmt/core.h>

#include <utility>

#include "server/store/sql/garbage.h"
#include "server/store/sql/replicas.h"
#include "server/store/sql/schema.h"
#include "server/store/sql/tracks.h"
#include "server/store/status_error.h"

namespace fleetlio::sql {
namespace {

MapRecord MapRecordOf(Row& row) {
  return {.key = {std::move(row[0].bytes), std::move(row[1].bytes)},
          .version = static_cast<uint32_t>(row[2].integer),
          .format_version = static_cast<uint32_t>(row[3].integer),
          .info = std::move(row[4].bytes)};
}

// Also locks the content's row, which keeps the collector away until the transaction ends.
void MoveDraftTo(Stage stage, Transaction& transaction, int64_t content) {
  const Rows moved = transaction.Run("UPDATE contents SET stage = $3 WHERE id = $1 AND stage = $2 RETURNING id",
                                     content, Stage::kDraft, stage);
  if (!moved.empty()) return;
  throw StatusError(absl::StatusCode::kUnavailable,
                    "The map's tiles were freed while this server was cut off from the store. Save it again.");
}

class Content final : public MapContent {
 public:
  Content(Database& database, int64_t id) : database_(database), id_(id), hold_(database.Hold(id)) {}

  // What cannot be freed now is freed by the next collection.
  ~Content() override {
    StatusOf([this] {
      database_.LetGo(hold_);
      FreeContent(database_, id_);
    }).IgnoreError();
  }

  int64_t id() const override { return id_; }

  void Write(std::span<const TilePart> parts) override {
    Transaction transaction = database_.Begin(Lane::kBulk);
    MoveDraftTo(Stage::kDraft, transaction, id_);
    for (const auto& [key, bytes] : parts) {
      transaction.Run("INSERT INTO tile_parts VALUES ($1, $2, $3, $4, $5)", id_, key.x, key.y, key.number, bytes);
    }
    transaction.Commit();
  }

  std::optional<std::string> Read(const PartKey& key) const override {
    Rows rows = database_.Query(Lane::kBulk,
                                "SELECT data FROM tile_parts WHERE content = $1 AND x = $2 AND y = $3 AND part = $4",
                                id_, key.x, key.y, key.number);
    if (rows.empty()) return std::nullopt;
    return std::move(rows[0][0].bytes);
  }

 private:
  Database& database_;
  const int64_t id_;
  const int64_t hold_;
};

class SqlStore final : public Store {
 public:
  SqlStore(std::unique_ptr<Database> database, bool is_private)
      : database_(std::move(database)), is_private_(is_private), tracks_(*database_), replicas_(*database_) {}

  bool is_private() const override { return is_private_; }
  TrackStore& tracks() override { return tracks_; }
  ReplicaStore& replicas() override { return replicas_; }

  // The hold comes before the row, so that the content is never without one.
  std::unique_ptr<MapContent> CreateContent() override {
    auto content = std::make_unique<Content>(*database_, NewContentId());
    database_->Change(Lane::kBulk, "INSERT INTO contents VALUES ($1, $2)", content->id(), Stage::kDraft);
    return content;
  }

  uint32_t PublishMap(const MapRecord& record, const std::string& index, const MapContent& content) override {
    const auto& [tenant, name] = record.key;
    Transaction transaction = database_->Begin(Lane::kBulk);
    MoveDraftTo(Stage::kPublished, transaction, content.id());
    const Rows counted = transaction.Run(R"(
      INSERT INTO map_names VALUES ($1, $2, 1)
      ON CONFLICT (tenant, name) DO UPDATE SET last_version = map_names.last_version + 1
      RETURNING last_version)",
                                         tenant, name);
    const auto version = static_cast<uint32_t>(counted[0][0].integer);
    transaction.Run("INSERT INTO maps VALUES ($1, $2, $3, $4, 0, $5, $6, $7)", tenant, name, version, content.id(),
                    record.format_version, record.info, index);
    transaction.Commit();
    return version;
  }

  // The version that was found may be deleted before it is held. Then another may be the newest.
  std::optional<HeldMap> HoldMap(const Key& map, uint32_t version) override {
    for (int64_t tried = 0;;) {
      const Rows found = database_->Query(Lane::kRecords, R"(
        SELECT content FROM maps WHERE tenant = $1 AND name = $2 AND $3 IN (0, version) AND deleted = 0
        ORDER BY version DESC LIMIT 1)",
                                          map.tenant, map.name, version);
      if (found.empty() || found[0][0].integer == tried) return std::nullopt;
      tried = found[0][0].integer;
      if (std::optional<HeldMap> held = HoldContent(tried)) return held;
    }
  }

  // A hold counts only if the content is still wanted afterwards.
  std::optional<HeldMap> HoldContent(int64_t id) override {
    const std::string find = fmt::format(R"(
      SELECT tenant, name, version, format_version, info, tile_index FROM maps JOIN contents ON id = content
      WHERE id = $1 AND stage = $2 AND {})",
                                         kIsWanted);
    if (id <= 0) return std::nullopt;
    auto content = std::make_unique<Content>(*database_, id);
    Rows rows = database_->Query(Lane::kRecords, find, id, Stage::kPublished);
    if (rows.empty()) return std::nullopt;
    return HeldMap{MapRecordOf(rows[0]), std::move(rows[0][5].bytes), std::move(content)};
  }

  std::vector<MapRecord> ListMaps(const Key& map) override {
    Rows rows = database_->Query(Lane::kRecords, R"(
      SELECT tenant, name, version, format_version, info FROM maps
      WHERE tenant = $1 AND (name = $2 OR length($2) = 0) AND deleted = 0
      ORDER BY name, version)",
                                 map.tenant, map.name);
    std::vector<MapRecord> records;
    for (Row& row : rows) records.push_back(MapRecordOf(row));
    return records;
  }

  int DeleteMap(const Key& map, uint32_t version) override {
    const Rows deleted = database_->Change(Lane::kRecords, R"(
      UPDATE maps SET deleted = 1 WHERE tenant = $1 AND name = $2 AND $3 IN (0, version) AND deleted = 0
      RETURNING 1)",
                                           map.tenant, map.name, version);
    return static_cast<int>(deleted.size());
  }

  void CollectGarbage() override { FreeAllGarbage(*database_); }

 private:
  int64_t NewContentId() {
    Transaction transaction = database_->Begin(Lane::kBulk);
    const int64_t id = NextSerial(transaction);
    transaction.Commit();
    return id;
  }

  std::unique_ptr<Database> database_;
  const bool is_private_;
  Tracks tracks_;
  Replicas replicas_;
};

}  // namespace

std::unique_ptr<Store> MakeStore(std::unique_ptr<Database> database, bool is_private) {
  return std::make_unique<SqlStore>(std::move(database), is_private);
}

}  // namespace fleetlio::sql
