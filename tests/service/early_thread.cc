// Starts a thread as it is loaded, and takes a large share of each thread's stack, as OpenBLAS does.
#include <pthread.h>
#include <unistd.h>

thread_local char fleetlio_test_scratch[128 << 10];  // NOLINT(misc-use-internal-linkage): must not be dropped.

namespace {

void* Idle(void* /*unused*/) {
  for (;;) pause();
}

__attribute__((constructor)) void StartThread() {
  pthread_t thread{};
  pthread_create(&thread, nullptr, Idle, nullptr);
}

}  // namespace
