#include "client/cli/support/outages.h"

#include <fmt/core.h>

#include <algorithm>

namespace fleetlio::cli {

using LinkKind = client::LinkEvent::Kind;

void ShowLinkEvent(Console& console, const client::LinkEvent& event) {
  switch (event.kind) {
    case LinkKind::kBroken:
      return console.Say(Console::Tone::kWarning, "Reconnecting to the server: " + event.reason);
    case LinkKind::kRestored:
      return console.Say(Console::Tone::kInfo, fmt::format("Reconnected after {:.1f} s.", event.lasted.count()));
    case LinkKind::kStoreFailing:
      return console.Say(Console::Tone::kWarning,
                         "The server's store is unavailable, so input is kept here until it is back: " + event.reason);
    case LinkKind::kStoreRecovered:
      return console.Say(Console::Tone::kInfo,
                         fmt::format("The server's store is back after {:.1f} s.", event.lasted.count()));
  }
}

void Outages::Add(const client::LinkEvent& event) {
  const bool of_store = event.kind == LinkKind::kStoreFailing || event.kind == LinkKind::kStoreRecovered;
  if (event.kind == LinkKind::kBroken || event.kind == LinkKind::kStoreFailing) {
    outages_.push_back({of_store, event.reason});
    return;
  }
  const auto newest = std::ranges::find(outages_.rbegin(), outages_.rend(), of_store, &Outage::of_store);
  if (newest != outages_.rend()) newest->lasted_s = event.lasted.count();
}

void Outages::NotePose() {
  const auto now = std::chrono::steady_clock::now();
  longest_pause_ = std::max<std::chrono::duration<double>>(longest_pause_, now - last_pose_.value_or(now));
  last_pose_ = now;
}

int Outages::reconnects() const {
  return static_cast<int>(
      std::ranges::count_if(outages_, [](const Outage& outage) { return !outage.of_store && outage.lasted_s; }));
}

Json Outages::ToJson() const {
  return Json::Array(outages_, [](const Outage& outage) {
    return Json::Object({{"of", outage.of_store ? "store" : "link"},
                         {"reason", outage.reason},
                         {"lasted_s", outage.lasted_s ? *outage.lasted_s : Json()}});
  });
}

}  // namespace fleetlio::cli
