#pragma once

#include <absl/status/statusor.h>

#include <stdexcept>
#include <string>
#include <utility>

namespace fleetlio::cli {

enum class ExitStatus { kDone = 0, kFailed = 1, kUnusable = 2 };

// Bad usage or unusable input. Like recording::Error it ends the program with kUnusable; any other exception ends it
// with kFailed.
class Refusal : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

inline bool BlamesInput(const absl::Status& status) {
  return absl::IsInvalidArgument(status) || absl::IsNotFound(status) || absl::IsOutOfRange(status);
}

template <typename T>
T ValueOrThrow(absl::StatusOr<T> result) {
  if (result.ok()) return *std::move(result);
  const std::string message(result.status().message());
  if (BlamesInput(result.status())) throw Refusal(message);
  throw std::runtime_error(message);
}

}  // namespace fleetlio::cli
