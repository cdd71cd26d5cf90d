#pragma once

#include <absl/functional/function_ref.h>
#include <absl/status/status.h>

#include <new>
#include <stdexcept>
#include <string>

namespace fleetlio {

// A failure with the code and the words that a client should get. The store fails in no other way.
class StatusError : public std::runtime_error {
 public:
  StatusError(absl::StatusCode code, const std::string& message) : std::runtime_error(message), code_(code) {}

  absl::StatusCode code() const { return code_; }

 private:
  absl::StatusCode code_;
};

inline void ThrowIfFailed(const absl::Status& status) {
  if (!status.ok()) throw StatusError(status.code(), std::string(status.message()));
}

// Runs `work`, and turns what it throws into a status.
inline absl::Status StatusOf(absl::FunctionRef<void()> work) {
  try {
    work();
    return absl::OkStatus();
  } catch (const StatusError& error) {
    return {error.code(), error.what()};
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError("The server ran out of memory.");
  } catch (const std::exception& error) {
    return absl::InternalError(error.what());
  }
}

}  // namespace fleetlio
