#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <vector>

namespace fleetlio::cli {

// The cores that this thread may run on.
std::vector<int> AllowedCores();

// Confines all of a process's threads to these cores, and so the threads that they start. False if one refused.
bool ConfineProcess(pid_t pid, const std::vector<int>& cores);

// What a process has written to files since it started. What it sends on sockets does not count.
std::optional<uint64_t> BytesWritten(pid_t pid);

}  // namespace fleetlio::cli
