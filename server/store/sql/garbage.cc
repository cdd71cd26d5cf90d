#include "server/store/sql/garbage.h"

#include <fmt/core.h>

#include <string>

namespace fleetlio::sql {
namespace {

constexpr int64_t kLongDeadMs = 600'000;
constexpr int kRunsAtOnce = 32;
constexpr int kRowsAtOnce = 2048;
constexpr int kBytesAtOnce = 16 << 20;

// Once true, this stays true: only a holder can name a content or start a track in it, and a new hold counts only if
// the content is still wanted afterwards. So it must be checked in one statement, which sees one moment.
const std::string kIsGarbage = fmt::format("NOT {} AND NOT is_held(contents.id)", kIsWanted);

// A content whose stage has changed was published meanwhile, by a process whose hold had lapsed.
void FreeIfGarbage(Database& database, int64_t content, Stage stage) {
  if (stage != Stage::kCondemned) {
    const std::string condemn =
        fmt::format("UPDATE contents SET stage = $3 WHERE id = $1 AND stage = $2 AND {} RETURNING id", kIsGarbage);
    if (database.Change(Lane::kBulk, condemn, content, stage, Stage::kCondemned).empty()) return;
  }
  for (bool done = false; !done;) {
    Transaction transaction = database.Begin(Lane::kBulk);
    // The lock on this row makes two processes take turns.
    if (transaction.Run("UPDATE contents SET stage = stage WHERE id = $1 RETURNING id", content).empty()) return;
    done = transaction
               .Run(R"(
      DELETE FROM tile_parts WHERE (content, x, y, part) IN (
        SELECT content, x, y, part FROM (
          SELECT content, x, y, part, sum(bytes) OVER (ORDER BY x, y, part) - bytes AS bytes_before FROM (
            SELECT content, x, y, part, length(data) AS bytes FROM tile_parts WHERE content = $1
            ORDER BY x, y, part LIMIT $2) AS sized) AS summed
        WHERE bytes_before < $3)
      RETURNING 1)",
                    content, kRowsAtOnce, kBytesAtOnce)
               .empty();
    if (done) {
      transaction.Run("DELETE FROM maps WHERE content = $1", content);
      transaction.Run("DELETE FROM contents WHERE id = $1", content);
    }
    transaction.Commit();
  }
  database.Shrink();
}

void FreeContentsBetween(Database& database, int64_t first, int64_t last) {
  const std::string find =
      fmt::format("SELECT id, stage FROM contents WHERE id BETWEEN $1 AND $2 AND (stage = $3 OR {})", kIsGarbage);
  for (const Row& row : database.Query(Lane::kBulk, find, first, last, Stage::kCondemned)) {
    FreeIfGarbage(database, row[0].integer, static_cast<Stage>(row[1].integer));
  }
}

// Returns how many chunks of poses went. If that is the limit, the run stays on the list.
int FreeSomeOfRun(Transaction& transaction, int64_t serial, int limit) {
  if (transaction.Run("UPDATE discarded_runs SET serial = serial WHERE serial = $1 RETURNING 1", serial).empty())
    return 0;
  FreeCheckpoint(transaction, serial);
  const Rows freed = transaction.Run(R"(
    DELETE FROM poses WHERE (serial, kind, number) IN (SELECT serial, kind, number FROM poses WHERE serial = $1 LIMIT $2)
    RETURNING 1)",
                                     serial, limit);
  if (std::ssize(freed) < limit) transaction.Run("DELETE FROM discarded_runs WHERE serial = $1", serial);
  return static_cast<int>(freed.size());
}

void FreeWhatTheDeadLeft(Database& database) {
  constexpr const char* kLeftovers[] = {
      "replicas WHERE expires_ms < now_ms() - $1",
      "subscriptions WHERE made_ms < now_ms() - $1 AND replica NOT IN (SELECT name FROM replicas)",
      "mail WHERE posted_ms < now_ms() - $1 AND (replica, mailbox) NOT IN (SELECT replica, mailbox FROM "
      "subscriptions)"};
  for (const char* rows : kLeftovers) {
    if (database.Query(Lane::kBulk, fmt::format("SELECT 1 FROM {} LIMIT 1", rows), kLongDeadMs).empty()) continue;
    database.Change(Lane::kBulk, fmt::format("DELETE FROM {}", rows), kLongDeadMs);
  }
}

}  // namespace

void FreeCheckpoint(Transaction& transaction, int64_t serial) {
  transaction.Run("DELETE FROM checkpoint_heads WHERE serial = $1", serial);
  transaction.Run("DELETE FROM checkpoint_pieces WHERE serial = $1", serial);
}

void FreeContent(Database& database, int64_t content) { FreeContentsBetween(database, content, content); }

void FreeDiscardedRuns(Database& database) {
  const auto next_runs = [&] {
    return database.Query(Lane::kBulk, "SELECT serial FROM discarded_runs ORDER BY serial LIMIT $1", kRunsAtOnce);
  };
  Rows runs = next_runs();
  if (runs.empty()) return;
  for (; !runs.empty(); runs = next_runs()) {
    Transaction transaction = database.Begin(Lane::kBulk);
    int rows_left = kRowsAtOnce;
    for (const Row& run : runs) {
      if (rows_left > 0) rows_left -= FreeSomeOfRun(transaction, run[0].integer, rows_left);
    }
    transaction.Commit();
  }
  database.Shrink();
}

void FreeAllGarbage(Database& database) {
  FreeDiscardedRuns(database);
  FreeContentsBetween(database, 0, INT64_MAX);
  FreeWhatTheDeadLeft(database);
}

}  // namespace fleetlio::sql
