#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "plugins/api/map_plugin.h"

namespace fleetlio::plugin::conformance {

struct Check {
  std::string_view name;
  // Throws a Failure that says what differs.
  void (*run)(const FleetlioMapPlugin& plugin, uint64_t seed);
};

// That the plugin answers as brute force does.
std::span<const Check> AnswerChecks();
// That it refuses what it must, and behaves under saving, interruption and threads.
std::span<const Check> ProtocolChecks();

}  // namespace fleetlio::plugin::conformance
