#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "server/service/tracks/fleet.h"

// What replicas post to each other through the store. A letter that is damaged, or in a newer format, reads as empty.
namespace fleetlio {

struct HintLetter {
  Key track;
  v1::PoseHint hint;
};

std::string WriteLetter(const std::vector<LeasedEvent>& events);
std::string WriteLetter(const HintLetter& hint);

std::vector<LeasedEvent> ReadEvents(std::string_view letter);
std::optional<HintLetter> ReadHint(std::string_view letter);

}  // namespace fleetlio
