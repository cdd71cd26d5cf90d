#pragma once

#include <tbb/global_control.h>
#include <tbb/task_arena.h>

#include <chrono>
#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <thread>
#include <vector>

namespace fleetlio {

// Runs all tracks' tasks in one TBB arena, whose slots their parallel loops share: at most `threads` work at a time.
// The track that has kept others waiting least goes first, so one that floods the server delays only itself.
//
// Tasks enter through a few threads of our own. TBB's workers spin for over 0.1 ms whenever they run out of work, which
// for a robot that sends each IMU sample as it comes would cost more than its sweeps.
class Scheduler {
 public:
  using Usage = std::chrono::nanoseconds;

  explicit Scheduler(int threads);

  // `usage` is for how long the task's track has worked while others waited. It is raised to that of the task now
  // running, so that a track cannot save up turns. The task must not throw.
  void Enqueue(Usage& usage, std::function<void()> task);

  // Whether a running task should make way. While none waits, going on is cheaper than queuing again.
  bool has_waiting_tasks();

 private:
  // Empty once the scheduler is stopping and no task is left.
  std::function<void()> NextTask(const std::stop_token& stop);

  tbb::global_control parallelism_;
  tbb::task_arena arena_;

  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::multimap<Usage, std::function<void()>> tasks_;
  Usage running_usage_{};
  std::vector<std::jthread> threads_;
};

}  // namespace fleetlio
