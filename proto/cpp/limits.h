#pragma once

#include <cstddef>

namespace fleetlio::codec {

// The densest sensors give about half a million points and 25 MB a sweep.
inline constexpr size_t kMaxMessageBytes = size_t{128} << 20;
inline constexpr size_t kMaxCloudPoints = size_t{1} << 22;
// Lower, because a few kilobytes can stand for this many points.
inline constexpr size_t kMaxCompactPoints = size_t{1} << 18;
inline constexpr size_t kMaxCloudFields = 64;
inline constexpr size_t kMaxPointBytes = 1024;
inline constexpr size_t kMaxImuBatchSamples = 50'000;
// Of a request, apart from a cloud's points. Parsed, they can take thirty times as much.
inline constexpr size_t kMaxParsedBytes = size_t{4} << 20;

}  // namespace fleetlio::codec
