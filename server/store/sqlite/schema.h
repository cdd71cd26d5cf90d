#pragma once

#include "server/store/sqlite/database.h"

namespace fleetlio::sqlite {

// 0 for an empty database. Changes nothing, and throws if the database is another program's or a newer release's.
int ReadSchemaVersion(Database& database);

// Brings the database to the newest schema, and sets the connection up for writing. One process at a time may do this.
void Migrate(Database& database);

}  // namespace fleetlio::sqlite
