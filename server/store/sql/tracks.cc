#include "server/store/sql/tracks.h"

#include <absl/functional/function_ref.h>
#include <fmt/core.h>

#include <algorithm>
#include <tuple>
#include <utility>

#include "server/store/sql/garbage.h"
#include "server/store/sql/schema.h"
#include "server/store/status_error.h"

namespace fleetlio::sql {
namespace {

constexpr int kPiecesAtOnce = 32;
constexpr int kChunksAtOnce = 16;
constexpr int kTracksAtOnce = 32;

constexpr char kLiveHolder[] =
    "(SELECT tracks.holder FROM replicas WHERE replicas.name = tracks.holder AND expires_ms > now_ms())";
// Ends an open run as expired.
constexpr char kVoidLease[] = "state = CASE state WHEN 0 THEN 2 ELSE state END, token = 0, holder = NULL";

const std::string kSelectRecords =
    fmt::format("SELECT tenant, name, run, state, {}, map_content, info, serial FROM tracks", kLiveHolder);
const std::string kSelectRecord = kSelectRecords + " WHERE tenant = $1 AND name = $2";
constexpr int kSerialColumn = 7;

// For $1 milliseconds.
const std::string kIsUntouched = fmt::format("active_ms <= now_ms() - $1 AND {} IS NULL", kLiveHolder);

TrackRecord TrackRecordOf(Row& row) {
  return {.key = {std::move(row[0].bytes), std::move(row[1].bytes)},
          .run = std::move(row[2].bytes),
          .state = static_cast<RunState>(row[3].integer),
          .holder = std::move(row[4].bytes),
          .map_content = row[5].integer,
          .info = std::move(row[6].bytes)};
}

// The track's row must be locked already, so that tokens rise in the order in which they take effect.
Lease GiveLease(Transaction& transaction, const Key& track, const std::string& holder) {
  const int64_t token = NextSerial(transaction);
  transaction.Run("UPDATE tracks SET token = $3, holder = $4, active_ms = now_ms() WHERE tenant = $1 AND name = $2",
                  track.tenant, track.name, token, holder);
  return {track, token};
}

void Discard(Transaction& transaction, int64_t serial) {
  transaction.Run("INSERT INTO discarded_runs VALUES ($1)", serial);
}

void PutCheckpoint(Transaction& transaction, int64_t serial, const TrackWrite& write) {
  transaction.Run(
      "INSERT INTO checkpoint_heads VALUES ($1, $2) ON CONFLICT (serial) DO UPDATE SET data = excluded.data", serial,
      write.checkpoint.head);
  for (const auto& [number, bytes] : write.checkpoint.pieces) {
    transaction.Run(
        "INSERT INTO checkpoint_pieces VALUES ($1, $2, $3) ON CONFLICT (serial, number) DO UPDATE SET data = "
        "excluded.data",
        serial, number, bytes);
  }
  for (const uint64_t number : write.dropped_pieces) {
    transaction.Run("DELETE FROM checkpoint_pieces WHERE serial = $1 AND number = $2", serial, number);
  }
}

Checkpoint GetCheckpoint(Transaction& transaction, int64_t serial) {
  Checkpoint checkpoint;
  for (Row& row : transaction.Run("SELECT data FROM checkpoint_heads WHERE serial = $1", serial)) {
    checkpoint.head = std::move(row[0].bytes);
  }
  for (int64_t first = INT64_MIN;;) {
    Rows rows = transaction.Run(
        "SELECT number, data FROM checkpoint_pieces WHERE serial = $1 AND number >= $2 ORDER BY number LIMIT $3",
        serial, first, kPiecesAtOnce + 1);
    const bool is_last = rows.size() <= kPiecesAtOnce;
    if (!is_last) first = rows.back()[0].integer;
    for (Row& row : rows) checkpoint.pieces[row[0].integer] = std::move(row[1].bytes);
    if (is_last) return checkpoint;
  }
}

// Runs `change` on each track that meets `condition`, and gives `then` the row that it returns. The condition is
// checked again under the row's lock, and rows are locked in one order, so that replicas that do this at once cannot
// deadlock.
void ChangeEach(Database& database, const std::string& condition, int64_t milliseconds, std::string_view change,
                absl::FunctionRef<void(Transaction&, const Row&)> then) {
  const std::string find = fmt::format("SELECT tenant, name FROM tracks WHERE {} LIMIT $2", condition);
  const std::string statement =
      fmt::format("{} WHERE tenant = $2 AND name = $3 AND {} RETURNING serial, has_recording", change, condition);
  for (bool more = true; more;) {
    Rows tracks = database.Query(Lane::kBulk, find, milliseconds, kTracksAtOnce);
    if (tracks.empty()) return;
    more = tracks.size() == kTracksAtOnce;
    std::ranges::sort(tracks, {}, [](const Row& row) { return std::tie(row[0].bytes, row[1].bytes); });
    Transaction transaction = database.Begin(Lane::kBulk);
    for (const Row& track : tracks) {
      for (const Row& row : transaction.Run(statement, milliseconds, track[0].bytes, track[1].bytes))
        then(transaction, row);
    }
    transaction.Commit();
  }
}

}  // namespace

Lease Tracks::StartRun(const TrackRecord& record) {
  const auto& [tenant, name] = record.key;
  Transaction transaction = database_.Begin(Lane::kRecords);
  const Rows earlier = transaction.Run(R"(
    INSERT INTO tracks (tenant, name, run, info) VALUES ($1, $2, $3, $4)
    ON CONFLICT (tenant, name) DO UPDATE SET run = excluded.run, info = excluded.info
    RETURNING serial)",
                                       tenant, name, record.run, record.info);
  if (const int64_t serial = earlier[0][0].integer; serial != 0) Discard(transaction, serial);
  Lease lease = GiveLease(transaction, record.key, record.holder);
  transaction.Run(
      "UPDATE tracks SET serial = token, state = $3, map_content = $4, has_recording = 0 WHERE tenant = $1 AND name = "
      "$2",
      tenant, name, record.state, record.map_content);
  transaction.Commit();
  return lease;
}

std::optional<Lease> Tracks::TakeOver(const Key& track, const std::string& run, const std::string& holder) {
  Transaction transaction = database_.Begin(Lane::kRecords);
  const Rows locked =
      transaction.Run("UPDATE tracks SET run = run WHERE tenant = $1 AND name = $2 AND run = $3 RETURNING 1",
                      track.tenant, track.name, run);
  if (locked.empty()) return std::nullopt;
  Lease lease = GiveLease(transaction, track, holder);
  transaction.Commit();
  return lease;
}

bool Tracks::Write(const TrackWrite& write) {
  const auto& [track, token] = write.lease;
  Transaction transaction = database_.Begin(Lane::kCheckpoints);
  const Rows leased =
      transaction.Run(R"(
    UPDATE tracks SET info = $4, state = $5, has_recording = $6, active_ms = now_ms(),
                      holder = CASE WHEN $7 = 0 THEN holder END
    WHERE tenant = $1 AND name = $2 AND token = $3 AND token > 0
    RETURNING serial)",
                      track.tenant, track.name, token, write.info, write.state, write.has_recording, write.releases);
  if (leased.empty()) return false;
  const int64_t serial = leased[0][0].integer;
  for (const PoseChunk& chunk : write.poses) {
    transaction.Run(R"(
      INSERT INTO poses VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (serial, kind, number)
      DO UPDATE SET earliest_ns = excluded.earliest_ns, latest_ns = excluded.latest_ns, data = excluded.data)",
                    serial, chunk.kind, chunk.number, chunk.earliest_ns, chunk.latest_ns, chunk.bytes);
  }
  PutCheckpoint(transaction, serial, write);
  transaction.Commit();
  return true;
}

std::vector<int64_t> Tracks::TokensOf(const std::string& holder) {
  std::vector<int64_t> tokens;
  for (const Row& row :
       database_.Query(Lane::kHeartbeats, "SELECT token FROM tracks WHERE holder = $1 AND token <> 0", holder)) {
    tokens.push_back(row[0].integer);
  }
  return tokens;
}

void Tracks::Release(const std::string& holder, int64_t token) {
  // The last condition lets the index of leased tracks serve.
  database_.Change(Lane::kRecords, "UPDATE tracks SET holder = NULL WHERE holder = $1 AND token = $2 AND token <> 0",
                   holder, token);
}

std::optional<TrackRecord> Tracks::Find(const Key& track) {
  Rows rows = database_.Query(Lane::kRecords, kSelectRecord, track.tenant, track.name);
  if (rows.empty()) return std::nullopt;
  return TrackRecordOf(rows[0]);
}

std::optional<StoredRun> Tracks::Load(const Key& track) {
  Transaction snapshot = database_.Begin(Lane::kCheckpoints, Access::kRead);
  Rows rows = snapshot.Run(kSelectRecord, track.tenant, track.name);
  if (rows.empty()) return std::nullopt;
  return StoredRun{TrackRecordOf(rows[0]), GetCheckpoint(snapshot, rows[0][kSerialColumn].integer)};
}

std::vector<TrackRecord> Tracks::List(const Key& after, int limit) {
  std::vector<TrackRecord> records;
  for (Row& row :
       database_.Query(Lane::kRecords, kSelectRecords + " WHERE tenant = $1 AND name > $2 ORDER BY name LIMIT $3",
                       after.tenant, after.name, std::max(limit, 0))) {
    records.push_back(TrackRecordOf(row));
  }
  return records;
}

std::vector<PoseChunk> Tracks::NextPoses(PoseScan& scan) {
  Rows rows = database_.Query(Lane::kBulk, R"(
    SELECT number, earliest_ns, latest_ns, data FROM poses
    WHERE serial = (SELECT serial FROM tracks WHERE tenant = $1 AND name = $2 AND run = $3)
      AND kind = $4 AND number > $5 AND latest_ns >= $6 AND earliest_ns <= $7
    ORDER BY number LIMIT $8)",
                              scan.track.tenant, scan.track.name, scan.run, scan.kind, scan.after_number,
                              scan.earliest_ns, scan.latest_ns, kChunksAtOnce);
  std::vector<PoseChunk> chunks;
  for (Row& row : rows) {
    chunks.push_back({scan.kind, row[0].integer, row[1].integer, row[2].integer, std::move(row[3].bytes)});
    scan.after_number = chunks.back().number;
  }
  return chunks;
}

void Tracks::DropCheckpoint(const Key& track, const std::string& run) {
  const std::string drop = fmt::format(
      "UPDATE tracks SET {}, has_recording = 0 WHERE tenant = $1 AND name = $2 AND run = $3 RETURNING serial",
      kVoidLease);
  Transaction transaction = database_.Begin(Lane::kCheckpoints);
  for (const Row& row : transaction.Run(drop, track.tenant, track.name, run))
    FreeCheckpoint(transaction, row[0].integer);
  transaction.Commit();
}

TrackStore::Deletion Tracks::Delete(const Key& track) {
  {
    Transaction transaction = database_.Begin(Lane::kRecords);
    const Rows locked = transaction.Run("UPDATE tracks SET run = run WHERE tenant = $1 AND name = $2 RETURNING serial",
                                        track.tenant, track.name);
    if (locked.empty()) return Deletion::kMissing;
    const std::string erase =
        fmt::format("DELETE FROM tracks WHERE tenant = $1 AND name = $2 AND {} IS NULL RETURNING 1", kLiveHolder);
    if (transaction.Run(erase, track.tenant, track.name).empty()) return Deletion::kHeld;
    Discard(transaction, locked[0][0].integer);
    transaction.Commit();
  }
  // The track is gone whatever happens now: what is not freed here is freed by the next expiry.
  StatusOf([this] { FreeDiscardedRuns(database_); }).IgnoreError();
  return Deletion::kDeleted;
}

void Tracks::Expire(std::chrono::milliseconds idle, std::chrono::milliseconds retention) {
  // During an outage no replica could show that it is alive and no robot could resume, so that time does not count.
  ChangeEach(database_, "token <> 0 AND up_since_ms() <= now_ms() - $1 AND " + kIsUntouched, idle.count(),
             fmt::format("UPDATE tracks SET {}", kVoidLease), [](Transaction& transaction, const Row& track) {
               if (track[1].integer == 0) FreeCheckpoint(transaction, track[0].integer);
             });
  if (retention.count() > 0) {
    ChangeEach(database_, "state <> 0 AND " + kIsUntouched, retention.count(), "DELETE FROM tracks",
               [](Transaction& transaction, const Row& track) { Discard(transaction, track[0].integer); });
  }
  FreeAllGarbage(database_);
}

}  // namespace fleetlio::sql
