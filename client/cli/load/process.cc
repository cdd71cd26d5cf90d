#include "client/cli/load/process.h"

#include <fmt/core.h>
#include <sched.h>

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <string>

namespace fleetlio::cli {

std::vector<int> AllowedCores() {
  cpu_set_t allowed{};
  sched_getaffinity(0, sizeof allowed, &allowed);
  std::vector<int> cores;
  for (int core = 0; core < CPU_SETSIZE; ++core) {
    if (CPU_ISSET(core, &allowed)) cores.push_back(core);
  }
  return cores;
}

bool ConfineProcess(pid_t pid, const std::vector<int>& cores) {
  cpu_set_t allowed{};
  for (const int core : cores) CPU_SET(core, &allowed);
  std::error_code error;
  for (const auto& thread : std::filesystem::directory_iterator(fmt::format("/proc/{}/task", pid), error)) {
    const pid_t id = std::stoi(thread.path().filename());
    if (sched_setaffinity(id, sizeof allowed, &allowed) != 0 && errno != ESRCH) return false;
  }
  return !error;
}

std::optional<uint64_t> BytesWritten(pid_t pid) {
  std::ifstream counters(fmt::format("/proc/{}/io", pid));
  uint64_t value = 0;
  for (std::string name; counters >> name >> value;) {
    if (name == "wchar:") return value;
  }
  return std::nullopt;
}

}  // namespace fleetlio::cli
