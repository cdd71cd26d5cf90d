#include "server/service/process.h"

#include <hwy/targets.h>
#include <malloc.h>
#include <poll.h>
#include <sched.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include <csignal>

#include "server/store/status_error.h"

namespace fleetlio {
namespace {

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

void LimitVectors(Vectors vectors) {
  if (vectors == Vectors::kAuto) return;
  const int64_t widest = vectors == Vectors::kAvx2 ? HWY_AVX2 : vectors == Vectors::kSse4 ? HWY_SSE4 : HWY_EMU128;
  // Falling back in silence would round unlike the other replicas.
  if (vectors != Vectors::kNone && (hwy::SupportedTargets() & widest) == 0) {
    throw StatusError(absl::StatusCode::kInvalidArgument, "This processor lacks the instructions of --vectors.");
  }
  hwy::DisableTargets(widest - 1);  // Highway gives the better targets the lower bits.
}

// A library such as OpenBLAS starts threads as it is loaded, which have not inherited the mask and so get the signals.
void PassToMainThread(int signal) { tgkill(getpid(), getpid(), signal); }

}  // namespace

void TuneProcess(const ServerOptions& options) {
  KeepFreedMemory(options.threads);
  WakeWithoutPreempting();
  LimitVectors(options.vectors);
}

Signals::Signals(bool is_child) : is_child_(is_child) {
  // A write that fails should be an error with a message, not the end of the process.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  constexpr int kTaken[] = {SIGINT, SIGTERM, SIGHUP};
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : kTaken) sigaddset(&signals, signal);
  pthread_sigmask(SIG_SETMASK, &signals, nullptr);  // Threads inherit the mask.
  for (const int signal : kTaken) std::signal(signal, PassToMainThread);
  descriptor_ = signalfd(-1, &signals, SFD_CLOEXEC);
}

Signals::~Signals() { close(descriptor_); }

bool Signals::WaitForStop(std::chrono::milliseconds longest) const {
  pollfd watched[] = {{.fd = descriptor_, .events = POLLIN}, {.fd = is_child_ ? STDIN_FILENO : -1, .events = POLLIN}};
  if (poll(watched, std::size(watched), static_cast<int>(longest.count())) <= 0) return false;
  if (watched[0].revents != 0) {
    signalfd_siginfo signal{};
    return read(descriptor_, &signal, sizeof signal) == sizeof signal && signal.ssi_signo != SIGHUP;
  }
  char ignored[256];
  return read(STDIN_FILENO, ignored, sizeof ignored) <= 0;
}

}  // namespace fleetlio
