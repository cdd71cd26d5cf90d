#include "client/cpp/local_server.h"

#include <fmt/core.h>
#include <poll.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <string_view>
#include <system_error>
#include <utility>

namespace fleetlio::client {
namespace {

namespace fs = std::filesystem;

constexpr int kPatienceMs = 60'000;
constexpr int kBadUsageStatus = 2;
constexpr std::string_view kSqlite = "sqlite:";

absl::Status SystemError(const std::string& action, int error) {
  return absl::UnavailableError(fmt::format("Cannot {}: {}.", action, std::generic_category().message(error)));
}

// A socket's path holds about 100 bytes, and gRPC reads it as a URI.
bool SuitsASocket(const std::string& directory) {
  return directory.starts_with('/') && directory.size() <= 64 && directory.find_first_of("%?#, ") == std::string::npos;
}

absl::StatusOr<fs::path> MakePrivateDirectory() {
  for (const char* parent : {std::getenv("TMPDIR"), std::getenv("XDG_RUNTIME_DIR")}) {
    if (parent == nullptr || !SuitsASocket(parent)) continue;
    std::string name = fs::path(parent) / "fleetlio-XXXXXX";
    if (mkdtemp(name.data()) != nullptr) return fs::path(name);
  }
  std::string name = "/tmp/fleetlio-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) return SystemError("make a directory in /tmp for the server's socket", errno);
  return fs::path(name);
}

std::string FindProgram() {
  constexpr char kName[] = "fleetlio-server";
  std::error_code ignored;  // Starting the program fails next, and names it.
  const fs::path beside = fs::read_symlink("/proc/self/exe", ignored).parent_path() / kName;
  return fs::exists(beside, ignored) ? beside.string() : kName;
}

std::vector<std::string> CommandLine(const LocalServerOptions& options, const std::string& address) {
  std::vector<std::string> words = {options.program.empty() ? FindProgram() : options.program.string(), "--child",
                                    "--listen=" + address, "--log-level=" + options.log_level};
  if (options.threads != 0) words.push_back(fmt::format("--threads={}", options.threads));
  // Every user can read a command line, so a URL that may hold a password is only in the environment.
  if (options.store.starts_with(kSqlite)) words.push_back("--store=" + options.store);
  for (const fs::path& directory : options.plugin_dirs) words.push_back("--plugin-dir=" + directory.string());
  words.insert(words.end(), options.arguments.begin(), options.arguments.end());
  return words;
}

// Ours, but for a store that is meant for another server.
std::vector<std::string> Environment(const LocalServerOptions& options) {
  const std::string store = "FLEETLIO_STORE=";
  std::vector<std::string> variables;
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (!std::string_view(*variable).starts_with(store)) variables.emplace_back(*variable);
  }
  if (!options.store.empty()) variables.push_back(store + options.store);
  return variables;
}

std::vector<char*> NullTerminated(std::vector<std::string>& words) {
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  return pointers;
}

// Starts the program in a session of its own, out of the terminal's reach, with `lifeline` as its input and output.
absl::StatusOr<pid_t> Spawn(std::vector<std::string> words, std::vector<std::string> variables, int lifeline) {
  const std::vector<char*> argv = NullTerminated(words);
  const std::vector<char*> envp = NullTerminated(variables);

  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, lifeline, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&files, lifeline, STDOUT_FILENO);
  posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);

  pid_t pid = -1;
  const int error = posix_spawnp(&pid, argv[0], &files, &attributes, argv.data(), envp.data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  if (error != 0) return SystemError("start " + words[0], error);
  return pid;
}

enum class Heard { kLine, kEnd, kNothing };

Heard Listen(int lifeline) {
  for (char letter = 0; letter != '\n';) {
    pollfd watched{.fd = lifeline, .events = POLLIN};
    const int ready = poll(&watched, 1, kPatienceMs);
    if (ready < 0 && errno == EINTR) continue;
    if (ready <= 0) return Heard::kNothing;
    if (read(lifeline, &letter, 1) != 1) return Heard::kEnd;
  }
  return Heard::kLine;
}

absl::Status Reap(pid_t pid) {
  int status = 0;
  while (waitpid(pid, &status, 0) < 0 && errno == EINTR) {
  }
  if (WIFSIGNALED(status)) {
    return absl::InternalError(
        fmt::format("The server was ended by signal {} ({}).", WTERMSIG(status), strsignal(WTERMSIG(status))));
  }
  if (WEXITSTATUS(status) != 0) {
    return {WEXITSTATUS(status) == kBadUsageStatus ? absl::StatusCode::kInvalidArgument : absl::StatusCode::kInternal,
            fmt::format("The server exited with status {}.", WEXITSTATUS(status))};
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::unique_ptr<LocalServer>> LocalServer::Start(const LocalServerOptions& options) {
  std::unique_ptr<LocalServer> server(new LocalServer);
  const absl::StatusOr<fs::path> directory = MakePrivateDirectory();
  if (!directory.ok()) return directory.status();
  server->socket_dir_ = *directory;
  server->address_ = "unix:" + (*directory / "socket").string();

  // The kernel closes our end however this process dies, and the server stops when it sees that. A parent-death signal
  // would not do: it fires when the thread that started the child ends.
  int ends[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) return SystemError("start the server", errno);
  server->lifeline_ = ends[0];
  const absl::StatusOr<pid_t> pid = Spawn(CommandLine(options, server->address_), Environment(options), ends[1]);
  close(ends[1]);
  if (!pid.ok()) return pid.status();
  server->pid_ = *pid;

  if (Listen(server->lifeline_) == Heard::kLine) return server;
  const absl::Status end = server->Stop();
  const std::string message = fmt::format("The server did not start. {}", std::string(end.message()));
  return absl::IsInvalidArgument(end) ? absl::InvalidArgumentError(message) : absl::UnavailableError(message);
}

LocalServer::~LocalServer() { Stop().IgnoreError(); }

absl::Status LocalServer::Stop() {
  if (pid_ > 0) {
    shutdown(lifeline_, SHUT_WR);
    Heard heard = Heard::kLine;
    while (heard == Heard::kLine) heard = Listen(lifeline_);
    if (heard == Heard::kNothing) kill(pid_, SIGKILL);
    exit_status_ = Reap(std::exchange(pid_, -1));
  }
  if (lifeline_ >= 0) close(std::exchange(lifeline_, -1));
  std::error_code ignored;
  if (!socket_dir_.empty()) fs::remove_all(std::exchange(socket_dir_, {}), ignored);
  return exit_status_;
}

}  // namespace fleetlio::client
