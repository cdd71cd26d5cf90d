#pragma once

#include <filesystem>
#include <optional>

namespace fleetlio {

// The cores' worth of CPU time that this process's cgroup and those above it allow, if any sets a quota.
std::optional<double> CpuQuota(const std::filesystem::path& root = "/");

// The cores that this process may run on, or fewer under a quota: more threads would only be throttled together.
int UsableCores();

}  // namespace fleetlio
