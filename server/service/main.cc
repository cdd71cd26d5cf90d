#include <fmt/core.h>
#include <unistd.h>

#include <cstdio>

#include "server/service/command_line.h"
#include "server/service/insight/monitor.h"
#include "server/service/listen_address.h"
#include "server/service/process.h"
#include "server/service/server.h"
#include "server/service/settings/checks.h"
#include "server/service/settings/settings.h"
#include "server/store/status_error.h"

namespace fleetlio {
namespace {

std::filesystem::path InstalledPluginDir() {
  return std::filesystem::read_symlink("/proc/self/exe").parent_path().parent_path() / FLEETLIO_PLUGIN_SUBDIR;
}

void RunServer(ServerOptions options, bool child) {
  const Signals signals(child);
  const absl::Status status = StatusOf([&] {
    CheckBeforeServing(options);
    TuneProcess(options);
    options.plugin_dirs.push_back(InstalledPluginDir());
    Serve(options, signals);
  });
  if (const auto socket = SocketPath(options.listen); child && socket) rmdir(socket->parent_path().c_str());
  ThrowIfFailed(status);
}

void Probe(const std::string& address) {
  const std::optional<HostAndPort> monitor = SplitAddress(address);
  if (!monitor) {
    throw StatusError(absl::StatusCode::kInvalidArgument,
                      "A probe needs the server's --metrics-listen: give its HOST:PORT, or FLEETLIO_METRICS_LISTEN.");
  }
  // Linux takes a connection to the address that means "any" as one to loopback.
  ThrowIfFailed(ProbeReadiness(monitor->host, monitor->port));
}

TokenCommand WithFile(TokenCommand command, const ServerOptions& options) {
  if (options.token_file.empty()) throw StatusError(absl::StatusCode::kInvalidArgument, "--token-file is required.");
  command.file = options.token_file;
  return command;
}

void PrintToken(const std::string& token) {
  if (std::puts(token.c_str()) >= 0 && std::fflush(stdout) == 0) return;
  throw StatusError(absl::StatusCode::kDataLoss,
                    "The token was added but could not be printed. Remove it, and try again.");
}

void Execute(const CommandLine& line, const Settings& settings) {
  const ServerOptions& options = settings.options();
  switch (line.command) {
    case Command::kServe:
      return RunServer(options, line.settings.child);
    case Command::kCheck:
      CheckWithoutServing(options);
      return fmt::print("{}", settings.Summary());
    case Command::kDescribeSettings:
      return fmt::print("{}", DescribeSettings());
    case Command::kProbe:
      return Probe(options.metrics_listen);
    case Command::kAddToken:
      return PrintToken(AddToken(WithFile(line.token, options)));
    case Command::kListTokens:
      return fmt::print("{}", ListTokens(WithFile(line.token, options)));
    case Command::kRemoveTokens:
      return RemoveTokens(WithFile(line.token, options));
  }
}

int Run(const CommandLine& line) {
  bool logs_json = false;
  const absl::Status status = StatusOf([&] {
    const Settings settings(line.settings);
    const ServerOptions& options = settings.options();
    StartLogging(options.log_level, options.log_format);
    logs_json = line.command == Command::kServe && options.log_format == LogFormat::kJson &&
                options.log_level != LogLevel::kOff;
    Execute(line, settings);
  });
  if (status.ok()) return 0;
  const std::string message(status.message());
  if (logs_json) {
    Log(LogLevel::kError, message);
  } else {
    std::fprintf(stderr, "%s\n", message.c_str());
  }
  return absl::IsInvalidArgument(status) ? kExitBadUsage : kExitFailure;
}

}  // namespace
}  // namespace fleetlio

int main(int argc, char** argv) try {
  const auto parsed = fleetlio::ParseCommandLine(argc, argv);
  const auto* line = std::get_if<fleetlio::CommandLine>(&parsed);
  return line != nullptr ? fleetlio::Run(*line) : std::get<int>(parsed);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return fleetlio::kExitFailure;
}
