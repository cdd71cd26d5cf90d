#pragma once

#include "server/store/sql/database.h"

namespace fleetlio::postgres {

// Brings the database to the newest schema. Any number of replicas may do this at once.
void Migrate(sql::Database& database);

}  // namespace fleetlio::postgres
