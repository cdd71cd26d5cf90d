#pragma once

#include <chrono>
#include <functional>
#include <string>

namespace fleetlio::client {

// A change in how a track or a watch stands with its server. None needs an answer from the application.
struct LinkEvent {
  enum class Kind {
    kBroken,          // The call broke, or could not be made. The library is calling again.
    kRestored,        // It goes on where it was.
    kStoreFailing,    // The server tracks, but cannot make the input durable.
    kStoreRecovered,  // It can again.
  };

  Kind kind = Kind::kBroken;
  // For people to read. Empty when a trouble is over.
  std::string reason;
  // How long the trouble lasted from when it was noticed. 0 when it begins.
  std::chrono::duration<double> lasted{};
};

using LinkHandler = std::function<void(const LinkEvent&)>;

}  // namespace fleetlio::client
