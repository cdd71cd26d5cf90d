#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <set>
#include <utility>
#include <vector>

#include "server/store/sql/connection.h"

namespace fleetlio::sql {

// Kinds of work that must not starve each other.
enum class Lane { kHeartbeats, kRecords, kCheckpoints, kBulk };

// A fixed set of connections. Those who wait are served in turn, but heartbeats first. Safe from any thread.
class Pool {
 public:
  struct GiveBack {
    Pool* pool;
    void operator()(Connection* connection) const;
  };
  using Borrowed = std::unique_ptr<Connection, GiveBack>;

  Pool(int size, std::chrono::seconds patience, const std::function<std::unique_ptr<Connection>()>& make);

  // Throws UNAVAILABLE if none comes free in time.
  Borrowed Borrow(Lane lane);

 private:
  const std::chrono::seconds patience_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<std::unique_ptr<Connection>> idle_;  // the last one used is used next
  std::set<std::pair<bool, uint64_t>> waiting_;    // whether it can wait, and when it came
  uint64_t arrivals_ = 0;
};

}  // namespace fleetlio::sql
