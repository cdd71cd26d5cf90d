#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "server/store/sql/database.h"

namespace fleetlio::sql {

inline constexpr int kSchemaVersion = 1;

// The words in which the databases' definitions of tables differ.
struct Dialect {
  std::string_view bytes;           // the type of a string of bytes
  std::string_view serial;          // a primary key that counts up, and never repeats
  std::string_view volatile_table;  // a table whose rows a crash may lose
};

// The script that makes schema `version` of the one before it.
std::string MigrationTo(int version, const Dialect& dialect);

// Throws INVALID_ARGUMENT if the schema is a newer release's.
void CheckSchemaVersion(int64_t version);

// Greater than any that a committed transaction got before.
int64_t NextSerial(Transaction& transaction);

}  // namespace fleetlio::sql
