#include "server/store/sql/replicas.h"

#include <algorithm>
#include <utility>

namespace fleetlio::sql {

int Replicas::Heartbeat(const std::string& replica, std::chrono::milliseconds lifetime) {
  Transaction transaction = database_.Begin(Lane::kHeartbeats);
  transaction.Run(
      "INSERT INTO replicas VALUES ($1, now_ms() + $2) ON CONFLICT (name) DO UPDATE SET expires_ms = "
      "excluded.expires_ms",
      replica, lifetime.count());
  const Rows others =
      transaction.Run("SELECT count(*) FROM replicas WHERE name <> $1 AND expires_ms > now_ms()", replica);
  transaction.Commit();
  return static_cast<int>(others[0][0].integer);
}

void Replicas::Leave(const std::string& replica) {
  Transaction transaction = database_.Begin(Lane::kHeartbeats);
  transaction.Run("DELETE FROM replicas WHERE name = $1", replica);
  transaction.Run("DELETE FROM subscriptions WHERE replica = $1", replica);
  transaction.Run("DELETE FROM mail WHERE replica = $1", replica);
  transaction.Commit();
}

bool Replicas::Subscribe(const Subscription& subscription) {
  const auto& [replica, number] = subscription.mailbox;
  const Rows added = database_.Change(
      Lane::kRecords, "INSERT INTO subscriptions VALUES ($1, $2, now_ms(), $3, $4) ON CONFLICT DO NOTHING RETURNING 1",
      replica, number, subscription.tenant, subscription.request);
  return !added.empty();
}

void Replicas::Unsubscribe(const Mailbox& mailbox) {
  Transaction transaction = database_.Begin(Lane::kRecords);
  transaction.Run("DELETE FROM subscriptions WHERE replica = $1 AND mailbox = $2", mailbox.replica, mailbox.number);
  transaction.Run("DELETE FROM mail WHERE replica = $1 AND mailbox = $2", mailbox.replica, mailbox.number);
  transaction.Commit();
}

std::vector<Subscription> Replicas::Subscriptions(const std::string& except_replica) {
  Rows rows = database_.Query(Lane::kRecords, R"(
    SELECT replica, mailbox, tenant, request,
           (SELECT sum(length(data)) FROM mail WHERE mail.replica = wish.replica AND mail.mailbox = wish.mailbox)
    FROM subscriptions AS wish JOIN replicas ON name = replica
    WHERE replica <> $1 AND expires_ms > now_ms()
    ORDER BY replica, mailbox)",
                              except_replica);
  std::vector<Subscription> subscriptions;
  for (Row& row : rows) {
    subscriptions.push_back(
        {{std::move(row[0].bytes), row[1].integer}, std::move(row[2].bytes), std::move(row[3].bytes), row[4].integer});
  }
  return subscriptions;
}

void Replicas::Post(const Mailbox& mailbox, const std::string& letter) {
  database_.Change(Lane::kRecords, "INSERT INTO mail (replica, mailbox, posted_ms, data) VALUES ($1, $2, now_ms(), $3)",
                   mailbox.replica, mailbox.number, letter);
}

std::vector<std::string> Replicas::TakeMail(const Mailbox& mailbox) {
  const auto& [replica, number] = mailbox;
  // Mailboxes are polled, and looking needs no turn among the writers.
  if (database_.Query(Lane::kRecords, "SELECT 1 FROM mail WHERE replica = $1 AND mailbox = $2 LIMIT 1", replica, number)
          .empty()) {
    return {};
  }
  Rows rows = database_.Change(
      Lane::kRecords, "DELETE FROM mail WHERE replica = $1 AND mailbox = $2 RETURNING id, data", replica, number);
  std::ranges::sort(rows, {}, [](const Row& row) { return row[0].integer; });
  std::vector<std::string> letters;
  for (Row& row : rows) letters.push_back(std::move(row[1].bytes));
  return letters;
}

}  // namespace fleetlio::sql
