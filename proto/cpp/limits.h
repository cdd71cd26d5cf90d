#pragma once

#include <cstddef>

namespace fleetlio::codec {

// The densest sensors give about half a million points and 25 MB a sweep.
inline constexpr size_t kMaxMessageBytes = size_t{128} << 20;
inline constexpr size_t kMaxCloudPoints = size_t{1} << 22;
inline constexpr size_t kMaxCloudFields = 64;
inline constexpr size_t kMaxPointBytes = 1024;

}  // namespace fleetlio::codec
