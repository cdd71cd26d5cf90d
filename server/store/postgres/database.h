#pragma once

#include <memory>
#include <string>

#include "server/store/sql/database.h"

namespace fleetlio::postgres {

// Throws UNAVAILABLE if the server does not answer, and INVALID_ARGUMENT if trying again cannot help.
std::unique_ptr<sql::Database> Open(const std::string& url);

}  // namespace fleetlio::postgres
