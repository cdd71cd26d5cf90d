#include "client/cpp/outage.h"

#include <fmt/core.h>

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <utility>

namespace fleetlio::client {
namespace {

constexpr std::chrono::duration<double> kFirstPause{0.05};
constexpr std::chrono::duration<double> kLongestPause{1};

}  // namespace

bool LooksCut(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsCancelled(status) || absl::IsUnknown(status) ||
         absl::IsInternal(status) || absl::IsUnimplemented(status);
}

Outage::Outage(std::chrono::milliseconds reconnect_for, LinkHandler on_link)
    : reconnect_for_(reconnect_for), on_link_(std::move(on_link)) {}

absl::Status Outage::WaitToRetry(const absl::Status& cause, const std::stop_token& stop) {
  if (reconnect_for_.count() <= 0) return cause;
  const std::string reason(cause.message());
  if (!since_) {
    since_ = Clock::now();
    // Calls that break as soon as they are accepted go on backing off.
    if (*since_ - ended_ > kLongestPause) pause_ = {};
    if (on_link_) on_link_({LinkEvent::Kind::kBroken, reason});
  }
  if (const std::chrono::duration<double> lasted = Clock::now() - *since_; lasted >= reconnect_for_) {
    return absl::UnavailableError(fmt::format("Gave up reconnecting after {:.1f} s: {}", lasted.count(), reason));
  }
  pause_ = std::clamp(2 * pause_, kFirstPause, kLongestPause);
  // The jitter keeps a fleet from coming back all at once.
  const auto pause = pause_ * std::uniform_real_distribution(0.5, 1.0)(random_);
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, pause, [] { return false; });
  return absl::OkStatus();
}

void Outage::End() {
  ended_ = Clock::now();
  const std::optional<Clock::time_point> since = std::exchange(since_, std::nullopt);
  if (since && on_link_) on_link_({LinkEvent::Kind::kRestored, "", ended_ - *since});
}

}  // namespace fleetlio::client
