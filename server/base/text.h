#pragma once

#include <span>
#include <string>
#include <string_view>

namespace fleetlio {

// A client's text in quotes, shortened and with everything but printable ASCII escaped: safe in messages and logs.
std::string Quoted(std::string_view text);

// The candidate that the fewest edits turn `word` into. There must be at least one.
const std::string& Nearest(std::string_view word, std::span<const std::string> candidates);

}  // namespace fleetlio
