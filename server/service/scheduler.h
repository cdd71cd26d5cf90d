#pragma once

#include <tbb/global_control.h>
#include <tbb/task_arena.h>

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace fleetlio {

// Runs all tracks' tasks in one TBB arena, whose slots their parallel loops share: at most `threads` work at a time.
//
// Tasks enter through a few threads of our own. TBB's workers spin for over 0.1 ms whenever they run out of work, which
// for a robot that sends each IMU sample as it comes would cost more than its sweeps.
class Scheduler {
 public:
  explicit Scheduler(int threads);

  // Tasks start in the order they were given, and must not throw.
  void Enqueue(std::function<void()> task);

  // Whether a running task should make way. While none waits, going on is cheaper than queuing again.
  bool has_waiting_tasks();

 private:
  // Empty once the scheduler is stopping and no task is left.
  std::function<void()> NextTask(const std::stop_token& stop);

  tbb::global_control parallelism_;
  tbb::task_arena arena_;

  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<std::function<void()>> tasks_;
  std::vector<std::jthread> threads_;
};

}  // namespace fleetlio
