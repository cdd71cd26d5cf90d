#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

// What a driver does. Values are 64-bit integers or bytes, and are always bound, never written into SQL.
namespace fleetlio::sql {

using Value = std::variant<int64_t, std::string_view>;

// One of the two is set; for NULL, neither.
struct Cell {
  int64_t integer = 0;
  std::string bytes;
};

using Row = std::vector<Cell>;
using Rows = std::vector<Row>;

// A reading transaction sees one moment and waits for no writer. A writing one locks at least the rows that it changes.
enum class Access { kRead, kWrite };

// For one thread at a time. Every failure is a StatusError, after which an open transaction must be rolled back.
class Connection {
 public:
  virtual ~Connection() = default;

  // One statement, with the parameters $1, $2 and so on. Outside a transaction it may only read.
  virtual Rows Run(std::string_view statement, std::span<const Value> values) = 0;
  // Any number of statements, without parameters.
  virtual void Execute(const std::string& script) = 0;
  virtual void Begin(Access access) = 0;
  // Does nothing outside a transaction.
  virtual void RollBack() noexcept = 0;
};

}  // namespace fleetlio::sql
