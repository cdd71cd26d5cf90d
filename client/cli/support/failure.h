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

inline void ThrowIfFailed(const absl::Status& status) {
  if (BlamesInput(status)) throw Refusal(std::string(status.message()));
  if (!status.ok()) throw std::runtime_error(std::string(status.message()));
}

template <typename T>
T ValueOrThrow(absl::StatusOr<T> result) {
  ThrowIfFailed(result.status());
  return *std::move(result);
}

}  // namespace fleetlio::cli
