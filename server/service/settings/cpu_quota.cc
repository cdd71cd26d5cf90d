#include "server/service/settings/cpu_quota.h"

#include <absl/strings/str_split.h>
#include <tbb/info.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <string>
#include <vector>

namespace fleetlio {
namespace {

namespace fs = std::filesystem;

// No quota is "max" in version 2 of cgroups, and -1 in version 1.
std::optional<double> QuotaOf(const fs::path& group) {
  double quota_us = 0;
  double period_us = 0;
  if (!(std::ifstream(group / "cpu.max") >> quota_us >> period_us)) {
    std::ifstream(group / "cpu.cfs_quota_us") >> quota_us;
    std::ifstream(group / "cpu.cfs_period_us") >> period_us;
  }
  if (quota_us <= 0 || period_us <= 0) return std::nullopt;
  return quota_us / period_us;
}

// The folders of this process's CPU cgroup and of its ancestors. A container may see only the topmost.
std::vector<fs::path> CpuGroups(const fs::path& root) {
  std::vector<fs::path> groups;
  std::ifstream memberships(root / "proc/self/cgroup");
  for (std::string line; std::getline(memberships, line);) {
    const std::vector<std::string> fields = absl::StrSplit(line, absl::MaxSplits(':', 2));  // ID:CONTROLLERS:PATH
    if (fields.size() != 3 || !(fields[1].empty() || ("," + fields[1] + ",").find(",cpu,") != std::string::npos))
      continue;
    groups.push_back(root / "sys/fs/cgroup" / (fields[1].empty() ? "" : "cpu"));
    for (const fs::path& part : fs::path(fields[2]).relative_path()) groups.push_back(groups.back() / part);
  }
  return groups;
}

}  // namespace

std::optional<double> CpuQuota(const fs::path& root) {
  std::optional<double> least;
  for (const fs::path& group : CpuGroups(root)) {
    if (const std::optional<double> quota = QuotaOf(group)) least = std::min(*quota, least.value_or(*quota));
  }
  return least;
}

int UsableCores() {
  const double cores = tbb::info::default_concurrency();
  return static_cast<int>(std::ceil(std::min(cores, CpuQuota().value_or(cores))));
}

}  // namespace fleetlio
