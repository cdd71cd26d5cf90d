#include "server/store/background.h"

#include <utility>

#include "server/store/status_error.h"

namespace fleetlio {

Background::Background(const std::function<void(const absl::Status&)>& on_failure, int threads) {
  for (int i = 0; i < threads; ++i) {
    threads_.emplace_back([this, on_failure](const std::stop_token& stop) {
      while (const std::function<void()> job = NextJob(stop)) {
        if (const absl::Status status = StatusOf(job); !status.ok()) on_failure(status);
      }
    });
  }
}

void Background::Post(std::function<void()> job) {
  const std::scoped_lock lock(mutex_);
  jobs_.push_back(std::move(job));
  changed_.notify_one();
}

std::function<void()> Background::NextJob(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  if (!changed_.wait(lock, stop, [this] { return !jobs_.empty(); })) return nullptr;
  std::function<void()> job = std::move(jobs_.front());
  jobs_.pop_front();
  return job;
}

}  // namespace fleetlio
