#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string_view>

#include "client/recording/error.h"

namespace fleetlio::recording {

template <typename... Args>
[[noreturn]] void Fail(fmt::format_string<Args...> format, Args&&... args) {
  throw Error(fmt::format(format, std::forward<Args>(args)...));
}

// `what` continues the figure, as in "bytes in a message".
inline void CheckLimit(uint64_t value, uint64_t limit, std::string_view what) {
  if (value > limit) Fail("{} {} are more than the limit of {}", value, what, limit);
}

// Runs `action`, and puts `place`, such as a file's name, before the message of any Error.
template <typename Action>
auto At(std::string_view place, Action&& action) {
  try {
    return action();
  } catch (const Error& error) {
    Fail("{}: {}", place, error.what());
  }
}

// Runs `action` as far as it goes, and says whether it finished.
template <typename Action>
bool UntilError(Action&& action) {
  try {
    action();
    return true;
  } catch (const Error&) {
    return false;
  }
}

}  // namespace fleetlio::recording
