#include <fcntl.h>
#include <poll.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>

#include "tests/service/harness.h"
#include "tests/support/files.h"

namespace fleetlio::testing {
namespace {

namespace fs = std::filesystem;

fs::path SocketDir(const std::string& address) { return fs::path(address.substr(address.find(':') + 1)).parent_path(); }

// The server run by hand, with its output in a pipe. It stops when this object does.
class Command {
 public:
  explicit Command(const std::string& arguments) {
    EXPECT_EQ(pipe(input_), 0);
    fcntl(input_[1], F_SETFD, FD_CLOEXEC);
    const std::string line = "exec '" + TestServerOptions().program.string() + "' --child --log-level=off " +
                             arguments + " 2>&1 </dev/fd/" + std::to_string(input_[0]);
    output_ = popen(line.c_str(), "re");  // NOLINT(bugprone-command-processor): the words are the test's own.
    close(input_[0]);
  }
  ~Command() { Stop(); }

  std::string ReadLine() {
    char line[512] = "";
    return fgets(line, sizeof line, output_) != nullptr ? std::string(line, strcspn(line, "\n")) : "";
  }

  int Stop() {
    if (output_ == nullptr) return -1;
    close(input_[1]);
    const int status = pclose(std::exchange(output_, nullptr));
    return WEXITSTATUS(status);
  }

 private:
  int input_[2] = {};
  FILE* output_ = nullptr;
};

TEST(ServerProcess, AnnouncesTheFreePortThatItTookAndDoesNotShareIt) {
  Command server("--listen 127.0.0.1:0");
  const std::string line = server.ReadLine();
  ASSERT_THAT(line, ::testing::MatchesRegex("Listening on 127.0.0.1:[1-9][0-9]+"));
  const std::string address = line.substr(line.rfind(' ') + 1);
  EXPECT_TRUE(client::Client::Connect(address)->GetCapabilities().ok());

  Command second("--listen " + address);
  EXPECT_THAT(second.ReadLine(), ::testing::HasSubstr("Cannot listen on " + address));
  EXPECT_EQ(second.Stop(), 1);
  EXPECT_EQ(server.Stop(), 0);
}

TEST(ServerProcess, DoesNotTakeALiveServersSocket) {
  const TestServer first;
  EXPECT_THAT(Command("--listen " + first.process->address()).ReadLine(), ::testing::HasSubstr("Another program"));
  EXPECT_TRUE(client::Client::Connect(first.process->address()).ok());
}

TEST(ServerProcess, RefusesBadUsage) {
  for (const std::string arguments : {"--listen 127.0.0.1", "--listen 127.0.0.1:70000", "--threads 0", "--nonsense"}) {
    Command server(arguments);
    EXPECT_NE(server.ReadLine(), "");
    EXPECT_EQ(server.Stop(), 2) << arguments;
  }
}

TEST(ServerProcess, TellsOpenTracksWhenASignalStopsIt) {
  const Inputs inputs = Simulate();
  for (const int signal : {SIGINT, SIGTERM}) {
    const TestServer server;
    const auto busy = server.client.StartTrack({}, nullptr, kOneCall);
    const auto idle = server.client.StartTrack({}, nullptr, kOneCall);
    ASSERT_TRUE(busy.ok() && idle.ok() && Send(**busy, inputs).ok());
    kill(server.process->pid(), signal);
    ASSERT_EQ(server.process->Stop(), absl::OkStatus());
    for (client::Track* track : {busy->get(), idle->get()}) {
      EXPECT_THAT(track->Finish().status(), FailsWith(absl::StatusCode::kUnavailable, "shutting down"));
    }
  }
}

TEST(ServerProcess, StopsCleanlyThoughALibraryHasStartedAThreadBeforeMain) {
  setenv("LD_PRELOAD", EARLY_THREAD_LIBRARY, 1);
  const TestServer server(1, {"--metrics-listen=127.0.0.1:0"});
  unsetenv("LD_PRELOAD");
  kill(server.process->pid(), SIGTERM);
  WaitUntil([&] { return !server.client.GetCapabilities().ok(); });
  EXPECT_EQ(server.process->Stop(), absl::OkStatus());
}

TEST(LocalServer, HasAPrivateSocketAndLeavesNothingBehind) {
  const TestServer server;
  const fs::path directory = SocketDir(server.process->address());
  EXPECT_EQ(fs::status(directory).permissions(), fs::perms::owner_all);
  EXPECT_TRUE(server.process->Stop().ok());
  EXPECT_FALSE(fs::exists(directory));
  EXPECT_THAT(client::Client::Connect(server.process->address(), {.timeout = std::chrono::milliseconds(50)}).status(),
              FailsWith(absl::StatusCode::kUnavailable, server.process->address()));
}

TEST(LocalServer, SaysWhyItDidNotStart) {
  const ScratchDir scratch;
  EXPECT_THAT(client::LocalServer::Start({.program = scratch.path() / "absent"}).status(),
              FailsWith(absl::StatusCode::kUnavailable, "absent: No such file"));
  EXPECT_THAT(client::LocalServer::Start(TestServerOptions(-1)).status(),
              FailsWith(absl::StatusCode::kInvalidArgument, "exited with status 2"));
}

TEST(LocalServer, ReportsACrashToItsTrackAndItsOwner) {
  const auto server = client::LocalServer::Start(TestServerOptions());
  const auto track = client::Client::Connect((*server)->address())->StartTrack({}, nullptr, kOneCall);
  kill((*server)->pid(), SIGKILL);
  EXPECT_THAT((*server)->Stop(), FailsWith(absl::StatusCode::kInternal, "signal 9"));
  EXPECT_TRUE(absl::IsUnavailable((*track)->Finish().status()));
}

struct Announcement {
  pid_t pid = 0;
  char address[128] = "";
};

[[noreturn]] void BeAParent(int pipe) {
  setsid();
  std::signal(SIGINT, [](int) {});
  const auto server = client::LocalServer::Start(TestServerOptions());
  Announcement announcement{(*server)->pid()};
  (*server)->address().copy(announcement.address, sizeof announcement.address - 1);
  if (write(pipe, &announcement, sizeof announcement) < 0) _exit(1);
  for (;;) pause();
}

TEST(LocalServer, OutlivesCtrlCButNotItsParent) {
  int ends[2];
  ASSERT_EQ(pipe(ends), 0);
  const pid_t parent = fork();
  ASSERT_GE(parent, 0);
  if (parent == 0) BeAParent(ends[1]);
  close(ends[1]);
  Announcement server;
  ASSERT_EQ(read(ends[0], &server, sizeof server), sizeof server);
  pollfd exit{.fd = static_cast<int>(syscall(SYS_pidfd_open, server.pid, 0)), .events = POLLIN};

  kill(-parent, SIGINT);  // As a terminal does: to the whole group.
  const auto client = client::Client::Connect(server.address);
  EXPECT_TRUE(client.ok() && client->StartTrack({}, nullptr).ok());

  kill(parent, SIGKILL);
  waitpid(parent, nullptr, 0);
  EXPECT_EQ(poll(&exit, 1, 60'000), 1);
  EXPECT_FALSE(fs::exists(SocketDir(server.address)));
  close(exit.fd);
  close(ends[0]);
}

}  // namespace
}  // namespace fleetlio::testing
