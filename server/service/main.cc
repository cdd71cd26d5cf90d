#include <fmt/core.h>
#include <hwy/targets.h>
#include <malloc.h>
#include <poll.h>
#include <sched.h>
#include <sys/signalfd.h>
#include <tbb/info.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <exception>

#include "server/service/insight/log.h"
#include "server/service/listen_address.h"
#include "server/service/server.h"

namespace fleetlio {
namespace {

constexpr int kFailure = 1;
constexpr int kBadUsage = 2;
constexpr unsigned kLongestShutdownS = 20;

struct Arguments {
  ServerOptions server;
  std::string log_level = "info";
  bool child = false;
};

const std::map<std::string, LogLevel> kLogLevels = {{"debug", LogLevel::kDebug},
                                                    {"info", LogLevel::kInfo},
                                                    {"warning", LogLevel::kWarning},
                                                    {"error", LogLevel::kError},
                                                    {"off", LogLevel::kOff}};

void DeclareArguments(CLI::App& app, Arguments& arguments) {
  ServerOptions& server = arguments.server;
  server.threads = tbb::info::default_concurrency();
  app.set_version_flag("--version", FLEETLIO_VERSION);
  app.add_option("--listen", server.listen, "HOST:PORT, where port 0 means any that is free, or unix:PATH")
      ->capture_default_str();
  app.add_option("--store", server.store,
                 "Keep maps and trajectories in sqlite:PATH; by default only until the server stops");
  app.add_option("--threads", server.threads, "Threads that work on tracks; by default one for each core")
      ->check(CLI::Range(1, 256));
  app.add_option("--plugin-dir", server.plugin_dirs, "Search here for map plugins, before the installation's own")
      ->check(CLI::ExistingDirectory);
  app.add_option("--max-tracks", server.max_tracks, "Refuse tracks beyond this many at one time")
      ->check(CLI::Range(1, 100'000))
      ->capture_default_str();
  app.add_option("--max-watchers", server.max_watchers, "Refuse observers' watches beyond this many at one time")
      ->check(CLI::Range(1, 10'000))
      ->capture_default_str();
  app.add_option("--map-memory", server.map_memory_mib, "MiB of tiles to keep in memory, for each map in use")
      ->check(CLI::Range(1, 1 << 20))
      ->capture_default_str();
  app.add_option("--log-level", arguments.log_level, "The least level that is written to standard error")
      ->check(CLI::IsMember(kLogLevels))
      ->capture_default_str();
  app.add_flag("--child", arguments.child,
               "Also stop when standard input closes, and then remove the socket's directory if it is empty");
}

std::filesystem::path InstalledPluginDir() {
  return std::filesystem::read_symlink("/proc/self/exe").parent_path().parent_path() / FLEETLIO_PLUGIN_SUBDIR;
}

// By default, the memory of each cloud would go back to the kernel and be faulted in again, page by page, for the next.
void KeepFreedMemory(int threads) {
  mallopt(M_MMAP_THRESHOLD, 8 << 20);
  mallopt(M_TRIM_THRESHOLD, 32 << 20);
  // gRPC's threads take turns to read, and with a heap each, every one of them would keep several clouds' worth.
  mallopt(M_ARENA_MAX, (threads + 1) / 2);
}

// A thread that is woken would otherwise push aside the one that woke it, only to wait for a lock or for more bytes
// from it. This keeps the process's share of the CPU, and saves two in three of its context switches.
void WakeWithoutPreempting() {
  const sched_param unused{};
  if (sched_getscheduler(0) == SCHED_OTHER) sched_setscheduler(0, SCHED_BATCH, &unused);
}

// Must come before any thread starts, since threads inherit the mask.
int CatchStopSignals() {
  // A write that fails should be an error with a message, not the end of the process.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  pthread_sigmask(SIG_SETMASK, &signals, nullptr);
  return signalfd(-1, &signals, SFD_CLOEXEC);
}

void WaitForStop(int signals, bool watch_input) {
  pollfd watched[] = {{.fd = signals, .events = POLLIN}, {.fd = watch_input ? STDIN_FILENO : -1, .events = POLLIN}};
  for (char ignored = 0;;) {
    if (poll(watched, std::size(watched), -1) < 0) continue;
    if (watched[0].revents != 0 || read(STDIN_FILENO, &ignored, 1) <= 0) return;
  }
}

int Run(Arguments& arguments) {
  const int signals = CatchStopSignals();
  KeepFreedMemory(arguments.server.threads);
  WakeWithoutPreempting();
  if (std::getenv("FLEETLIO_NO_SIMD") != nullptr) hwy::DisableTargets(~(HWY_SCALAR | HWY_EMU128));
  StartLogging(kLogLevels.at(arguments.log_level));
  arguments.server.plugin_dirs.push_back(InstalledPluginDir());

  const absl::Status status = Serve(arguments.server, [&](const std::string& address) {
    std::printf("Listening on %s\n", address.c_str());
    std::fflush(stdout);
    WaitForStop(signals, arguments.child);
    alarm(kLongestShutdownS);  // A plugin that hangs must not keep the process alive.
  });

  const std::optional<std::filesystem::path> socket = SocketPath(arguments.server.listen);
  if (arguments.child && socket) rmdir(socket->parent_path().c_str());
  if (status.ok()) return 0;
  fmt::print(stderr, "{}\n", std::string(status.message()));
  return absl::IsInvalidArgument(status) ? kBadUsage : kFailure;
}

}  // namespace
}  // namespace fleetlio

int main(int argc, char** argv) try {
  CLI::App app("LiDAR-inertial odometry as a gRPC service.", "fleetlio-server");
  fleetlio::Arguments arguments;
  fleetlio::DeclareArguments(app, arguments);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : fleetlio::kBadUsage;
  }
  return fleetlio::Run(arguments);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return fleetlio::kFailure;
}
