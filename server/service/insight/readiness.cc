#include "server/service/insight/readiness.h"

#include <utility>

namespace fleetlio {

void Readiness::Set(bool store_is_up) {
  const std::scoped_lock lock(mutex_);
  if (std::exchange(store_is_up_, store_is_up) != store_is_up && follower_) follower_(store_is_up);
}

void Readiness::Open(Follower follower) {
  const std::scoped_lock lock(mutex_);
  follower_ = std::move(follower);
  follower_(store_is_up_);
}

void Readiness::Drain() {
  const std::scoped_lock lock(mutex_);
  if (follower_) std::exchange(follower_, nullptr)(false);
}

bool Readiness::is_ready() const {
  const std::scoped_lock lock(mutex_);
  return follower_ && store_is_up_;
}

}  // namespace fleetlio
