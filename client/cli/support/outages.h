#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "client/cli/support/console.h"
#include "client/cli/support/json.h"
#include "client/cpp/link_event.h"

namespace fleetlio::cli {

void ShowLinkEvent(Console& console, const client::LinkEvent& event);

// The times that a run was without its server, or its server without the store.
class Outages {
 public:
  void Add(const client::LinkEvent& event);
  void NotePose();

  int reconnects() const;
  // By the wall clock, between two poses.
  double longest_pause_s() const { return longest_pause_.count(); }
  Json ToJson() const;

 private:
  struct Outage {
    bool of_store = false;
    std::string reason;
    std::optional<double> lasted_s;
  };

  std::vector<Outage> outages_;
  std::optional<std::chrono::steady_clock::time_point> last_pose_;
  std::chrono::duration<double> longest_pause_{};
};

}  // namespace fleetlio::cli
