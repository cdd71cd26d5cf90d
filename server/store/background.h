#pragma once

#include <absl/status/status.h>

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace fleetlio {

// Threads for the store's work that no track should wait for. Jobs start in order, and all run before the end.
class Background {
 public:
  // `on_failure` hears of what a job throws.
  explicit Background(const std::function<void(const absl::Status&)>& on_failure, int threads = 1);

  void Post(std::function<void()> job);

 private:
  // Empty once the thread is stopping and no job is left.
  std::function<void()> NextJob(const std::stop_token& stop);

  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<std::function<void()>> jobs_;
  std::vector<std::jthread> threads_;
};

}  // namespace fleetlio
