// Starts a thread as it is loaded, as OpenBLAS does.
#include <pthread.h>
#include <unistd.h>

namespace {

void* Idle(void* /*unused*/) {
  for (;;) pause();
}

__attribute__((constructor)) void StartThread() {
  pthread_t thread{};
  pthread_create(&thread, nullptr, Idle, nullptr);
}

}  // namespace
