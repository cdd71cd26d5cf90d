#pragma once

#include <cstdint>

// What the readers refuse, each well above what a real sensor or recorder gives.
namespace fleetlio::recording {

inline constexpr uint64_t kMaxMessageBytes = uint64_t{256} << 20;  // A cloud, in a bag or in a file of its own.
inline constexpr uint64_t kMaxCloudPoints = uint64_t{1} << 23;
inline constexpr uint64_t kMaxFields = 256;
inline constexpr uint64_t kMaxPointBytes = uint64_t{1} << 14;
inline constexpr uint64_t kMaxNameBytes = uint64_t{1} << 12;   // A topic, type, frame or field.
inline constexpr uint64_t kMaxChunkBytes = uint64_t{1} << 30;  // A decompressed chunk of a bag, or compressed PCD.
inline constexpr uint64_t kMaxFileExpansion = 2000;            // Of a whole file under zstd, as a ratio.
inline constexpr uint64_t kMaxLineBytes = uint64_t{1} << 20;
inline constexpr uint64_t kMaxYamlBytes = uint64_t{4} << 20;

}  // namespace fleetlio::recording
