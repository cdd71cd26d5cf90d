#include "server/service/scheduler.h"

#include <algorithm>
#include <utility>

namespace fleetlio {

Scheduler::Scheduler(int threads)
    : parallelism_(tbb::global_control::max_allowed_parallelism, threads), arena_(threads) {
  for (int i = 0; i < threads; ++i) {
    threads_.emplace_back([this](const std::stop_token& stop) {
      while (const std::function<void()> task = NextTask(stop)) arena_.execute(task);
    });
  }
}

void Scheduler::Enqueue(Usage& usage, std::function<void()> task) {
  {
    const std::scoped_lock lock(mutex_);
    usage = std::max(usage, running_usage_);
    tasks_.emplace(usage, std::move(task));
  }
  changed_.notify_one();
}

bool Scheduler::has_waiting_tasks() {
  const std::scoped_lock lock(mutex_);
  return !tasks_.empty();
}

std::function<void()> Scheduler::NextTask(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  if (!changed_.wait(lock, stop, [this] { return !tasks_.empty(); })) return nullptr;
  auto next = tasks_.extract(tasks_.begin());
  running_usage_ = next.key();
  return std::move(next.mapped());
}

}  // namespace fleetlio
