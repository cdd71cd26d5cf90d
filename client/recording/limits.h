#pragma once

#include <cstdint>

#include "proto/cpp/limits.h"

// What the readers refuse, each well above what a real sensor or recorder gives.
namespace fleetlio::recording {

// The server's own, as it would refuse anything larger.
using codec::kMaxCloudFields;
using codec::kMaxCloudPoints;
using codec::kMaxMessageBytes;
using codec::kMaxPointBytes;

inline constexpr uint64_t kMaxNameBytes = uint64_t{1} << 12;   // A topic, type, frame or field.
inline constexpr uint64_t kMaxChunkBytes = uint64_t{1} << 30;  // A decompressed chunk of a bag, or compressed PCD.
inline constexpr uint64_t kMaxFileExpansion = 2000;            // Of a whole file under zstd, as a ratio.
inline constexpr uint64_t kMaxLineBytes = uint64_t{1} << 20;
inline constexpr uint64_t kMaxYamlBytes = uint64_t{4} << 20;

}  // namespace fleetlio::recording
