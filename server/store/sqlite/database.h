#pragma once

#include <filesystem>
#include <memory>

#include "server/store/sql/database.h"

namespace fleetlio::sqlite {

// Makes the file and its folder if need be. Several processes may share it. Throws INVALID_ARGUMENT.
std::unique_ptr<sql::Database> Open(const std::filesystem::path& path);

// One that vanishes with the process, however that ends.
std::unique_ptr<sql::Database> OpenTemporary();

}  // namespace fleetlio::sqlite
