#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace fleetlio::recording {

// The one exception of this library: a file cannot be used or written. `what()` is a line for the user, in UTF-8.
class Error : public std::runtime_error {
 public:
  explicit Error(std::string_view message);
};

// Something that a reader skipped or assumed.
struct Warning {
  std::string code;  // Stable; docs/recordings.md lists them.
  uint64_t count = 0;
  std::string message;  // Describes the first occurrence.
};

using Warnings = std::vector<Warning>;

// Counts one occurrence of `code`.
void Warn(Warnings& warnings, std::string_view code, std::string_view message);

}  // namespace fleetlio::recording
