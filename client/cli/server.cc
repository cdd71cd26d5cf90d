#include "client/cli/server.h"

#include <fmt/core.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <fstream>
#include <iomanip>
#include <string>

namespace fleetlio::cli {
namespace {

// By the XDG base directory specification.
std::filesystem::path UserStorePath() {
  for (const auto& [variable, below] : {std::pair("XDG_DATA_HOME", ""), {"HOME", ".local/share"}}) {
    const char* const base = std::getenv(variable);
    if (base != nullptr && *base == '/') return std::filesystem::path(base) / below / "fleetlio/store.db";
  }
  throw Refusal("Neither XDG_DATA_HOME nor HOME names a folder to keep maps in. Give --store sqlite:PATH.");
}

// The user's store is made only when there is something to keep in it.
std::string ChooseStore(const ServerArguments& arguments, StoreUse use) {
  if (!arguments.store.empty() || use == StoreUse::kNone) return arguments.store;
  const std::filesystem::path path = UserStorePath();
  return use == StoreUse::kWrite || std::filesystem::exists(path) ? "sqlite:" + path.string() : "";
}

bool IsAbsentFile(std::string_view store) {
  constexpr std::string_view kScheme = "sqlite:";
  std::error_code ignored;
  return store.starts_with(kScheme) && !std::filesystem::exists(store.substr(kScheme.size()), ignored);
}

std::unique_ptr<client::LocalServer> StartIfNoneNamed(const ServerArguments& arguments, Console& console,
                                                      StoreUse use) {
  if (!arguments.address.empty()) {
    if (arguments.threads != 0 || !arguments.plugin_dirs.empty() || !arguments.store.empty()) {
      console.Say(Console::Tone::kWarning,
                  "--store, --threads and --plugin-dir have no effect on a server that already runs.");
    }
    return nullptr;
  }
  const std::string files = arguments.token_file + arguments.ca_file + arguments.cert_file + arguments.key_file;
  if (arguments.tls || !files.empty() || !arguments.server_name.empty()) {
    console.Say(Console::Tone::kWarning, "The flags for TLS and the token have no effect without --server.");
  }
  for (const std::string& directory : arguments.plugin_dirs) {
    std::error_code ignored;
    if (!std::filesystem::is_directory(directory, ignored)) {
      throw Refusal(fmt::format("--plugin-dir: '{}' is not a folder.", directory));
    }
  }
  if (use == StoreUse::kRead && IsAbsentFile(arguments.store)) {
    console.Say(Console::Tone::kWarning,
                fmt::format("There is no store {}, so an empty one is made.", arguments.store));
  }
  return ValueOrThrow(
      client::LocalServer::Start({.threads = arguments.threads,
                                  .plugin_dirs = {arguments.plugin_dirs.begin(), arguments.plugin_dirs.end()},
                                  .store = ChooseStore(arguments, use)}));
}

std::string ReadToken(const std::string& path) {
  constexpr int kMaxLetters = 8192;
  std::ifstream file(path);
  if (!file) throw Refusal(fmt::format("--token-file: cannot read '{}': {}.", path, std::strerror(errno)));
  std::string token;
  if (std::string more; !(file >> std::setw(kMaxLetters) >> token) || file >> std::setw(1) >> more) {
    throw Refusal(fmt::format(
        "--token-file: '{}' must hold one token and nothing else, as `fleetlio-server token add` prints it.", path));
  }
  return token;
}

}  // namespace

client::ConnectOptions ConnectOptionsOf(const ServerArguments& arguments) {
  return {.tls = arguments.tls,
          .ca_file = arguments.ca_file,
          .cert_file = arguments.cert_file,
          .key_file = arguments.key_file,
          .server_name = arguments.server_name,
          .token = arguments.token_file.empty() ? "" : ReadToken(arguments.token_file),
          .allow_token_in_clear = arguments.insecure};
}

Server::Server(const ServerArguments& arguments, Console& console, StoreUse use)
    : local_(StartIfNoneNamed(arguments, console, use)),
      client_(ValueOrThrow(local_ ? client::Client::Connect(local_->address())
                                  : client::Client::Connect(arguments.address, ConnectOptionsOf(arguments)))),
      capabilities_(
          ValueOrThrow(Persist(client::ConnectOptions().timeout, [this] { return client_.GetCapabilities(); }))) {}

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
