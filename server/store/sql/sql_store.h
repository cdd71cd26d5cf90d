#pragma once

#include <memory>

#include "server/store/sql/database.h"
#include "server/store/store.h"

namespace fleetlio::sql {

std::unique_ptr<Store> MakeStore(std::unique_ptr<Database> database, bool is_private);

}  // namespace fleetlio::sql
