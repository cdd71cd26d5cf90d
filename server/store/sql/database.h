#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <type_traits>

#include "server/store/sql/connection.h"
#include "server/store/sql/pool.h"

namespace fleetlio::sql {

// A borrowed connection.
class Session {
 public:
  explicit Session(Pool::Borrowed connection) : connection_(std::move(connection)) {}

  // Each value is a string, an integer, a bool or an enum.
  template <class... Values>
  Rows Run(std::string_view statement, const Values&... values) {
    return connection_->Run(statement, std::array<Value, sizeof...(Values)>{ValueOf(values)...});
  }

 protected:
  Connection& connection() { return *connection_; }

 private:
  template <class T>
  static Value ValueOf(const T& value) {
    if constexpr (std::is_scalar_v<T>) {
      return static_cast<int64_t>(value);
    } else {
      return std::string_view(value);
    }
  }

  Pool::Borrowed connection_;
};

// Rolls back unless committed.
class Transaction : public Session {
 public:
  Transaction(Pool::Borrowed borrowed, Access access) : Session(std::move(borrowed)) { connection().Begin(access); }

  void Execute(const std::string& script) { connection().Execute(script); }
  void Commit() { Execute("COMMIT"); }
};

// All that differs between the databases. Safe from any thread, each of which may have one transaction at a time and
// makes no other call meanwhile. Besides the schema's tables, statements may use these functions:
//
//   now_ms()       the database's clock
//   up_since_ms()  when the database last came back from an outage
//   is_held(id)    whether any process has a hold on that content
class Database {
 public:
  virtual ~Database() = default;

  // One statement that only reads.
  template <class... Values>
  Rows Query(Lane lane, std::string_view statement, const Values&... values) {
    return Session(PoolFor(lane, Access::kRead).Borrow(lane)).Run(statement, values...);
  }

  // One statement as a transaction of its own.
  template <class... Values>
  Rows Change(Lane lane, std::string_view statement, const Values&... values) {
    Transaction transaction = Begin(lane);
    Rows rows = transaction.Run(statement, values...);
    transaction.Commit();
    return rows;
  }

  Transaction Begin(Lane lane, Access access = Access::kWrite) { return {PoolFor(lane, access).Borrow(lane), access}; }

  // The hold lasts until it is let go of by the number that this returns, or its process ends.
  virtual int64_t Hold(int64_t content) = 0;
  // If this throws, the hold still ends, but later.
  virtual void LetGo(int64_t hold) = 0;

  // Gives back the room of what was deleted, unless the database sees to that itself.
  virtual void Shrink() {}

 private:
  virtual Pool& PoolFor(Lane lane, Access access) = 0;
};

}  // namespace fleetlio::sql
