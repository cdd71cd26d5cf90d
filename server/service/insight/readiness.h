#pragma once

#include <functional>
#include <mutex>

namespace fleetlio {

// Whether a load balancer should send new calls here: the server listens, does not drain, and its store answers. Safe
// from any thread.
class Readiness {
 public:
  using Follower = std::function<void(bool is_ready)>;

  // The store counts as up until this says otherwise.
  void Set(bool store_is_up);

  // The server now listens. `follower` is told the state, and each change up to and including the drain.
  void Open(Follower follower);
  void Drain();

  bool is_ready() const;

 private:
  mutable std::mutex mutex_;
  bool store_is_up_ = true;
  Follower follower_;  // only between `Open` and `Drain`
};

}  // namespace fleetlio
