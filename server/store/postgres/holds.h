#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <set>
#include <thread>

#include "server/store/sql/database.h"

namespace fleetlio::postgres {

// A hold is a row that a thread keeps renewing. Unlike an advisory lock, it survives a restart of the database or a
// broken link; that of a killed process lapses. Safe from any thread.
class Holds {
 public:
  Holds(sql::Database& database, std::chrono::milliseconds renewal_interval);

  // Returns the hold's number.
  int64_t Acquire(int64_t content);
  void Release(int64_t hold);

 private:
  void RenewUntilStopped(const std::stop_token& stop, std::chrono::milliseconds interval);

  sql::Database& database_;
  std::mutex mutex_;
  std::condition_variable_any stopping_;
  std::set<int64_t> holds_;
  std::jthread renewer_;
};

}  // namespace fleetlio::postgres
