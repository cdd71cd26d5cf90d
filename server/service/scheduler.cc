#include "server/service/scheduler.h"

#include <utility>

namespace fleetlio {

// TBB's limit counts the main thread, which never joins this arena and so has no slot reserved in it.
Scheduler::Scheduler(int threads)
    : workers_(tbb::global_control::max_allowed_parallelism, threads + 1), arena_(threads, 0) {
  arena_.initialize();
}

void Scheduler::Enqueue(std::function<void()> task) {
  ++waiting_;
  arena_.enqueue([this, task = std::move(task)] {
    --waiting_;
    task();
  });
}

}  // namespace fleetlio
