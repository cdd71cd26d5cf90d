#include "server/store/sql/pool.h"

#include <fmt/core.h>

#include "server/store/status_error.h"

namespace fleetlio::sql {

void Pool::GiveBack::operator()(Connection* connection) const {
  connection->RollBack();
  const std::scoped_lock lock(pool->mutex_);
  pool->idle_.emplace_back(connection);
  pool->changed_.notify_all();
}

Pool::Pool(int size, std::chrono::seconds patience, const std::function<std::unique_ptr<Connection>()>& make)
    : patience_(patience) {
  for (int i = 0; i < size; ++i) idle_.push_back(make());
}

Pool::Borrowed Pool::Borrow(Lane lane) {
  std::unique_lock lock(mutex_);
  const auto place = waiting_.emplace(lane != Lane::kHeartbeats, ++arrivals_).first;
  const bool served = changed_.wait_for(lock, patience_, [&] { return !idle_.empty() && place == waiting_.begin(); });
  waiting_.erase(place);
  changed_.notify_all();
  if (!served) {
    throw StatusError(
        absl::StatusCode::kUnavailable,
        fmt::format("The store's database is too slow: no connection came free in {} s.", patience_.count()));
  }
  Borrowed connection(idle_.back().release(), {this});
  idle_.pop_back();
  return connection;
}

}  // namespace fleetlio::sql
