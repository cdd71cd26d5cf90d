#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace fleetlio::recording {

struct Character {
  char32_t code = 0;
  size_t length = 0;  // In bytes; 0 for what is not UTF-8.
};

// `text` is not empty.
Character FirstCharacter(std::string_view text);
bool IsControl(char32_t code);
bool IsUtf8(std::string_view text);
// Valid UTF-8 without control characters, which is what protobuf, JSON and a terminal need. The rest becomes '?'.
std::string Printable(std::string_view text);
// A short piece of a file, for a message.
std::string Quoted(std::string_view text);

std::string Lower(std::string_view text);
std::string_view Trim(std::string_view text);
std::vector<std::string_view> SplitWords(std::string_view text);
// ROS means the same by a topic or frame with and without it.
std::string_view WithoutLeadingSlash(std::string_view name);

bool IsDigit(char c);
// Orders part_9 before part_10.
bool NaturalLess(std::string_view a, std::string_view b);

}  // namespace fleetlio::recording
