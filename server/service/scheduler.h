#pragma once

#include <tbb/global_control.h>
#include <tbb/task_arena.h>

#include <atomic>
#include <functional>

namespace fleetlio {

// The threads that work on tracks: one TBB arena, which the tracks' parallel loops share.
class Scheduler {
 public:
  explicit Scheduler(int threads);

  // Tasks start in about the order they were given, and must not throw.
  void Enqueue(std::function<void()> task);

  // Whether a running task should make way. While none waits, going on is cheaper than queuing again.
  bool has_waiting_tasks() const { return waiting_ > 0; }

 private:
  tbb::global_control workers_;
  tbb::task_arena arena_;
  std::atomic<int> waiting_ = 0;
};

}  // namespace fleetlio
