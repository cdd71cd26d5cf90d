#pragma once

#include <cstdint>
#include <filesystem>
#include <string_view>

#include "fleetlio/v1/tracking.pb.h"

namespace fleetlio::cli {

struct WrittenFile {
  std::filesystem::path path;
  uint64_t count = 0;
  std::string_view unit;  // What `count` counts. Empty if it counts nothing.
};

// One file that is filled as a track's responses come, and appears only when committed. Every method may throw.
class Output {
 public:
  virtual ~Output() = default;

  virtual void Add(const v1::TrackResponse& response) = 0;
  virtual WrittenFile Commit() = 0;
};

inline bool IsCorrectedState(const v1::TrackResponse& response) {
  return response.state().kind() == v1::STATE_KIND_CORRECTED;
}

}  // namespace fleetlio::cli
