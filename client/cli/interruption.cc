#include "client/cli/interruption.h"

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <csignal>
#include <mutex>
#include <utility>

namespace fleetlio::cli {
namespace {

std::atomic<int> interruptions = 0;

void CountInterruption(int signal) {
  if (++interruptions < 3) return;
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

}  // namespace

void CatchInterruptions() {
  std::signal(SIGINT, CountInterruption);
  std::signal(SIGTERM, CountInterruption);
  if (std::signal(SIGHUP, CountInterruption) == SIG_IGN) std::signal(SIGHUP, SIG_IGN);  // Under nohup.
}

bool Interrupted() { return interruptions > 0; }

bool Hurried() { return interruptions > 1; }

std::jthread OnSecondInterruption(std::function<void()> hurry) {
  return std::jthread([hurry = std::move(hurry)](const std::stop_token& stop) {
    // A signal handler may not wake a thread, so this one looks now and then.
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any nap;
    while (!stop.stop_requested()) {
      if (nap.wait_for(lock, stop, std::chrono::milliseconds(100), Hurried)) return hurry();
    }
  });
}

}  // namespace fleetlio::cli
