#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace fleetlio::cli {

// Makes text from outside safe for one line of a terminal: control characters, marks that reorder text and bytes that
// are not UTF-8 become \xNN.
std::string Printable(std::string_view text);

// For a request, trimmed. Protobuf refuses a whole message for one string that is not UTF-8, without naming it, so this
// throws a Refusal that names `what`.
std::string CheckedText(std::string_view what, const std::string& text);
// Also refuses an empty name, which to some requests means all maps.
std::string CheckedMapName(const std::string& name);

// Seconds with nine decimals, exactly.
std::string FormatStamp(int64_t time_ns);

// Does not overflow, and is exact to the nanosecond over a hundred days.
inline double SecondsBetween(int64_t from_ns, int64_t to_ns) {
  const auto from = static_cast<uint64_t>(from_ns);
  const auto to = static_cast<uint64_t>(to_ns);
  return to_ns >= from_ns ? static_cast<double>(to - from) / 1e9 : -static_cast<double>(from - to) / 1e9;
}

// "tracking" for HEALTH_TRACKING: the name of one of the API's enum values after the prefix, or else its last word.
std::string EnumWord(std::string_view name, std::string_view prefix = "_");

// Indented lines with aligned columns, made printable.
std::string FormatTable(const std::vector<std::vector<std::string>>& rows);

}  // namespace fleetlio::cli
