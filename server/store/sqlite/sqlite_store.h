#pragma once

#include <filesystem>
#include <memory>

#include "server/store/store.h"

namespace fleetlio {

// Makes the file and its folder if need be. Several processes may share it. An empty path gives a temporary store.
std::unique_ptr<Store> OpenSqliteStore(const std::filesystem::path& path);

}  // namespace fleetlio
