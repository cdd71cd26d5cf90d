#pragma once

#include <absl/status/status.h>

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

namespace fleetlio {

// One thread for the store's work that no track should wait for. Jobs run in order, and all of them before the end.
class Background {
 public:
  // `on_failure` hears of what a job throws.
  explicit Background(std::function<void(const absl::Status&)> on_failure);

  void Post(std::function<void()> job);
  // Until the jobs posted so far are done.
  void Wait();

 private:
  // Empty once the thread is stopping and no job is left.
  std::function<void()> NextJob(const std::stop_token& stop);

  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<std::function<void()>> jobs_;
  std::jthread thread_;
};

}  // namespace fleetlio
