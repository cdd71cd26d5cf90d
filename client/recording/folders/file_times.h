#pragma once

#include <cstdint>
#include <vector>

#include "client/recording/io/files.h"

// The time of each of a sensor's files. Both throw Error.
namespace fleetlio::recording {

// From a table with a row for each file, or else for each number that the files' names count up to.
std::vector<int64_t> TimesFromTable(const std::filesystem::path& table, const Paths& files);

// From names such as 1700000000.25, scan_1700000000250000000 or 1700000000_250000000.
std::vector<int64_t> TimesFromNames(const Paths& files);

}  // namespace fleetlio::recording
