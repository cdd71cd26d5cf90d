#include "client/cli/server.h"

#include <fmt/core.h>

#include <ctime>
#include <fstream>
#include <string>

namespace fleetlio::cli {
namespace {

std::unique_ptr<client::LocalServer> StartIfNoneNamed(const ServerArguments& arguments, Console& console) {
  if (!arguments.address.empty()) {
    if (arguments.threads != 0 || !arguments.plugin_dirs.empty()) {
      console.Say(Console::Tone::kWarning, "--threads and --plugin-dir have no effect on a server that already runs.");
    }
    return nullptr;
  }
  for (const std::string& directory : arguments.plugin_dirs) {
    std::error_code ignored;
    if (!std::filesystem::is_directory(directory, ignored)) {
      throw Refusal(fmt::format("--plugin-dir: '{}' is not a folder.", directory));
    }
  }
  return ValueOrThrow(client::LocalServer::Start(
      {.threads = arguments.threads, .plugin_dirs = {arguments.plugin_dirs.begin(), arguments.plugin_dirs.end()}}));
}

}  // namespace

Server::Server(const ServerArguments& arguments, Console& console)
    : local_(StartIfNoneNamed(arguments, console)),
      client_(ValueOrThrow(client::Client::Connect(local_ ? local_->address() : arguments.address))),
      capabilities_(ValueOrThrow(client_.GetCapabilities())) {}

std::optional<ProcessUsage> Server::Usage() const { return local_ ? UsageOfProcess(local_->pid()) : std::nullopt; }

std::optional<ProcessUsage> UsageOfProcess(pid_t pid) {
  clockid_t clock = 0;
  timespec cpu{};
  if (clock_getcpuclockid(pid, &clock) != 0 || clock_gettime(clock, &cpu) != 0) return std::nullopt;
  const double cpu_ms = static_cast<double>(cpu.tv_sec) * 1e3 + static_cast<double>(cpu.tv_nsec) / 1e6;

  // getrusage would count the memory that a child's parent had when it forked.
  std::ifstream status(fmt::format("/proc/{}/status", pid));
  double peak_kib = 0;
  for (std::string word; status >> word;) {
    if (word == "VmHWM:" && status >> peak_kib) return ProcessUsage{cpu_ms, peak_kib / 1024};
  }
  return std::nullopt;
}

}  // namespace fleetlio::cli
