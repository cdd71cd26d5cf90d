#include "server/store/postgres/holds.h"

#include "server/store/status_error.h"

namespace fleetlio::postgres {
namespace {

// Until then a replica that was cut off gets its holds back, if their tiles are still there.
constexpr std::chrono::milliseconds kForgetAfter = std::chrono::hours(24);

void Renew(sql::Database& database, const std::set<int64_t>& holds) {
  sql::Transaction transaction = database.Begin(sql::Lane::kRecords);
  for (const int64_t hold : holds) transaction.Run("UPDATE holds SET renewed_ms = now_ms() WHERE id = $1", hold);
  transaction.Run("DELETE FROM holds WHERE renewed_ms < now_ms() - $1 AND up_since_ms() < now_ms() - $1",
                  kForgetAfter.count());
  transaction.Commit();
}

}  // namespace

Holds::Holds(sql::Database& database, std::chrono::milliseconds renewal_interval)
    : database_(database),
      renewer_([this, renewal_interval](const std::stop_token& stop) { RenewUntilStopped(stop, renewal_interval); }) {}

int64_t Holds::Acquire(int64_t content) {
  const sql::Rows made = database_.Change(
      sql::Lane::kRecords, "INSERT INTO holds (content, renewed_ms) VALUES ($1, now_ms()) RETURNING id", content);
  const std::scoped_lock lock(mutex_);
  return *holds_.insert(made[0][0].integer).first;
}

void Holds::Release(int64_t hold) {
  {
    const std::scoped_lock lock(mutex_);
    holds_.erase(hold);
  }
  database_.Change(sql::Lane::kRecords, "DELETE FROM holds WHERE id = $1", hold);
}

void Holds::RenewUntilStopped(const std::stop_token& stop, std::chrono::milliseconds interval) {
  std::unique_lock lock(mutex_);
  while (!stopping_.wait_for(lock, stop, interval, [&] { return stop.stop_requested(); })) {
    if (holds_.empty()) continue;
    const std::set<int64_t> holds = holds_;
    lock.unlock();
    StatusOf([&] { Renew(database_, holds); }).IgnoreError();  // There are many more tries before a hold lapses.
    lock.lock();
  }
}

}  // namespace fleetlio::postgres
