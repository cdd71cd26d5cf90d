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

// Kinds of work that must not starve each other, the most urgent first.
enum class Lane { kHeartbeats, kRecords, kCheckpoints, kBulk };

// A fixed set of connections. Those who wait are served by lane, and then in turn. Safe from any thread.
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
  std::set<std::pair<Lane, uint64_t>> waiting_;
  uint64_t arrivals_ = 0;
};

}  // namespace fleetlio::sql
