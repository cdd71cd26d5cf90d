#include "tests/server/store/cluster.h"

#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <stdexcept>

namespace fleetlio::testing {
namespace {

void Require(bool succeeded) {
  if (!succeeded) throw std::runtime_error(FLEETLIO_POSTGRES_SCRIPT " failed.");
}

}  // namespace

Cluster::Cluster(std::vector<std::string> settings) {
  settings.insert(settings.begin(), FLEETLIO_POSTGRES_SCRIPT);
  std::vector<char*> arguments(settings.size() + 1);
  for (size_t i = 0; i < settings.size(); ++i) arguments[i] = settings[i].data();

  int ends[2];
  Require(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) == 0);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
  const int error = posix_spawn(&script_, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  close(ends[1]);
  socket_ = ends[0];
  Require(error == 0);
  url_ = ReadLine();
}

Cluster::~Cluster() {
  close(socket_);
  waitpid(script_, nullptr, 0);
}

void Cluster::Do(const std::string& method) const {
  const std::string line = method + "\n";
  Require(send(socket_, line.data(), line.size(), MSG_NOSIGNAL) == std::ssize(line) && ReadLine() == "done");
}

std::string Cluster::ReadLine() const {
  for (std::string line;;) {
    char next = 0;
    Require(read(socket_, &next, 1) == 1);
    if (next == '\n') return line;
    line += next;
  }
}

}  // namespace fleetlio::testing
