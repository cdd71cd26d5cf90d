#include "server/store/sqlite/sqlite_store.h"

#include <fmt/core.h>

#include <utility>

#include "server/store/sqlite/database.h"
#include "server/store/sqlite/holds.h"
#include "server/store/sqlite/schema.h"
#include "server/store/status_error.h"

namespace fleetlio::sqlite {
namespace {

// One transaction's worth, however large or small the parts are.
constexpr char kFreeSomeParts[] = R"(
  WITH some AS (SELECT rowid AS id, length(data) AS bytes FROM tile_parts WHERE content = ? LIMIT 2048),
       summed AS (SELECT id, sum(bytes) OVER (ORDER BY id) - bytes AS bytes_before FROM some)
  DELETE FROM tile_parts WHERE rowid IN (SELECT id FROM summed WHERE bytes_before < 16000000))";

MapRecord MapRecordOf(const Statement& row) {
  return {row.Bytes(0), static_cast<uint32_t>(row.Integer(1)), static_cast<uint32_t>(row.Integer(2)), row.Bytes(3)};
}

TrackRecord TrackRecordOf(const Statement& row) { return {row.Bytes(0), row.Integer(1), row.Bytes(2)}; }

// Leaves no lock file beside a database that is refused.
std::shared_ptr<Database> OpenOurs(const std::filesystem::path& path) {
  auto database = std::make_shared<Database>(path);
  ReadSchemaVersion(*database);
  return database;
}

class SqliteStore final : public Store {
 public:
  explicit SqliteStore(const std::filesystem::path& path)
      : writer_(OpenOurs(path)), holds_(path.empty() ? "" : path.string() + "-holds") {
    holds_.Exclusively([&] { Migrate(*writer_); });
    reader_ = path.empty() ? writer_ : std::make_shared<Database>(path);
  }

  std::unique_ptr<MapContent> CreateContent() override {
    std::unique_ptr<MapContent> content;  // Let go of only after the transaction has ended.
    Transaction transaction(*writer_);
    const int64_t id = Number("INSERT INTO contents DEFAULT VALUES RETURNING id");
    content = std::make_unique<Content>(*this, id);
    transaction.Commit();
    return content;
  }

  uint32_t PublishMap(const MapRecord& record, const std::string& index, const MapContent& content) override {
    Transaction transaction(*writer_);
    const int64_t version = Number(
        "INSERT INTO map_names VALUES (?, 1) ON CONFLICT DO UPDATE SET last_version = last_version + 1 "
        "RETURNING last_version",
        record.name);
    writer_->Run("INSERT INTO maps VALUES (?, ?, ?, ?, ?, ?)", record.name, version, record.format_version,
                 content.id(), Blob{record.info}, Blob{index});
    transaction.Commit();
    return static_cast<uint32_t>(version);
  }

  // A hold counts only if the content still has its name afterwards, so the map is looked up until that is so.
  std::optional<HeldMap> HoldMap(const std::string& name, uint32_t version) override {
    for (HeldMap held;;) {
      int64_t id = 0;
      {
        Statement row(*reader_,
                      "SELECT name, version, format_version, info, tile_index, content FROM maps "
                      "WHERE name = ?1 AND ?2 IN (0, version) ORDER BY version DESC LIMIT 1",
                      name, version);
        if (!row.Step()) return std::nullopt;
        id = row.Integer(5);
        if (held.content && held.content->id() == id) {
          return HeldMap{MapRecordOf(row), row.Bytes(4), std::move(held.content)};
        }
      }
      held.content = std::make_unique<Content>(*this, id);
    }
  }

  std::vector<MapRecord> ListMaps(const std::string& name) override {
    Statement rows(*reader_,
                   "SELECT name, version, format_version, info FROM maps WHERE ? IN ('', name) ORDER BY name, version",
                   name);
    std::vector<MapRecord> records;
    while (rows.Step()) records.push_back(MapRecordOf(rows));
    return records;
  }

  int DeleteMap(const std::string& name, uint32_t version) override {
    return writer_->Run("DELETE FROM maps WHERE name = ? AND ? IN (0, version)", name, version);
  }

  // No name can come or go during a transaction, and content without a name cannot gain a hold that counts.
  void CollectGarbage() override {
    while (FindGarbage(*reader_)) {
      Transaction transaction(*writer_);
      const std::optional<int64_t> id = FindGarbage(*writer_);
      if (!id) return;
      if (writer_->Run(kFreeSomeParts, *id) == 0) writer_->Run("DELETE FROM contents WHERE id = ?", *id);
      transaction.Commit();
    }
  }

  void PutTrack(const TrackRecord& record, std::span<const PoseChunk> chunks) override {
    Transaction transaction(*writer_);
    if (writer_->Run("DELETE FROM tracks WHERE id = ? AND run != ?", record.id, record.run) > 0) DeletePoses(record.id);
    writer_->Run("REPLACE INTO tracks VALUES (?, ?, ?)", record.id, record.run, Blob{record.info});
    for (const PoseChunk& chunk : chunks) {
      writer_->Run("INSERT INTO poses VALUES (NULL, ?, ?, ?, ?, ?, ?)", record.id, record.run, chunk.kind,
                   chunk.earliest_ns, chunk.latest_ns, Blob{chunk.bytes});
    }
    transaction.Commit();
  }

  std::optional<TrackRecord> FindTrack(const std::string& id) override {
    Statement row(*reader_, "SELECT id, run, info FROM tracks WHERE id = ?", id);
    return row.Step() ? std::optional(TrackRecordOf(row)) : std::nullopt;
  }

  std::vector<TrackRecord> ListTracks(const std::string& after_id, int limit) override {
    Statement rows(*reader_, "SELECT id, run, info FROM tracks WHERE id > ? ORDER BY id LIMIT ?", after_id, limit);
    std::vector<TrackRecord> records;
    while (rows.Step()) records.push_back(TrackRecordOf(rows));
    return records;
  }

  std::optional<std::string> NextPoses(PoseScan& scan) override {
    Statement row(*reader_,
                  "SELECT position, data FROM poses WHERE track = ? AND run = ? AND kind = ? AND position > ? "
                  "AND latest_ns >= ? AND earliest_ns <= ? ORDER BY position LIMIT 1",
                  scan.track_id, scan.run, scan.kind, scan.position, scan.earliest_ns, scan.latest_ns);
    if (!row.Step()) return std::nullopt;
    scan.position = row.Integer(0);
    return row.Bytes(1);
  }

  bool DeleteTrack(const std::string& id) override {
    Transaction transaction(*writer_);
    DeletePoses(id);
    const bool existed = writer_->Run("DELETE FROM tracks WHERE id = ?", id) > 0;
    transaction.Commit();
    return existed;
  }

 private:
  class Content final : public MapContent {
   public:
    Content(SqliteStore& store, int64_t id) : store_(store), id_(id) { store.holds_.Acquire(id); }

    ~Content() override {
      // What cannot be freed now is freed by the next collection.
      if (store_.holds_.Release(id_)) StatusOf([this] { store_.CollectGarbage(); }).IgnoreError();
    }

    int64_t id() const override { return id_; }

    void Write(std::span<const TilePart> parts) override {
      Transaction transaction(*store_.writer_);
      for (const auto& [key, bytes] : parts) {
        store_.writer_->Run("INSERT INTO tile_parts VALUES (?, ?, ?, ?, ?)", id_, key.x, key.y, key.number,
                            Blob{bytes});
      }
      transaction.Commit();
    }

    std::optional<std::string> Read(const PartKey& key) const override {
      Statement row(*store_.reader_, "SELECT data FROM tile_parts WHERE content = ? AND x = ? AND y = ? AND part = ?",
                    id_, key.x, key.y, key.number);
      return row.Step() ? std::optional(row.Bytes(0)) : std::nullopt;
    }

   private:
    SqliteStore& store_;
    int64_t id_;
  };

  template <class... Values>
  int64_t Number(const char* sql, const Values&... values) {
    Statement row(*writer_, sql, values...);
    row.Step();
    return row.Integer(0);
  }

  std::optional<int64_t> FindGarbage(Database& database) {
    Statement nameless(database, "SELECT id FROM contents WHERE id NOT IN (SELECT content FROM maps)");
    while (nameless.Step()) {
      if (!holds_.IsHeld(nameless.Integer(0))) return nameless.Integer(0);
    }
    return std::nullopt;
  }

  void DeletePoses(const std::string& track_id) { writer_->Run("DELETE FROM poses WHERE track = ?", track_id); }

  // With a connection of their own, tracks that load tiles never wait for a save. A temporary database has only one.
  std::shared_ptr<Database> writer_;
  std::shared_ptr<Database> reader_;
  Holds holds_;
};

}  // namespace
}  // namespace fleetlio::sqlite

namespace fleetlio {

std::unique_ptr<Store> OpenSqliteStore(const std::filesystem::path& path) {
  if (path.empty()) return std::make_unique<sqlite::SqliteStore>(path);
  try {
    // Every name for the file must lead to one lock file, and none may be taken for one of SQLite's special names.
    const std::filesystem::path file = std::filesystem::weakly_canonical(std::filesystem::absolute(path));
    std::filesystem::create_directories(file.parent_path());
    return std::make_unique<sqlite::SqliteStore>(file);
  } catch (const std::runtime_error& error) {
    throw StatusError(absl::StatusCode::kInvalidArgument,
                      fmt::format("Cannot use '{}' as a store. {}", path.string(), error.what()));
  }
}

}  // namespace fleetlio
