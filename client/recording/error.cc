#include "client/recording/error.h"

#include <algorithm>

#include "client/recording/text/strings.h"

namespace fleetlio::recording {

Error::Error(std::string_view message) : std::runtime_error(Printable(message)) {}

void Warn(Warnings& warnings, std::string_view code, std::string_view message) {
  const auto known = std::ranges::find(warnings, code, &Warning::code);
  if (known == warnings.end()) {
    warnings.push_back({std::string(code), 1, Printable(message)});
  } else {
    ++known->count;
  }
}

}  // namespace fleetlio::recording
