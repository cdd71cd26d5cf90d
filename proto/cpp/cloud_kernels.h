#pragma once

#include <cstddef>
#include <cstdint>

#include "proto/cpp/column.h"

namespace fleetlio::codec {

// Drivers write a missing return as (0, 0, 0).
inline constexpr float kLeastSquaredRangeM2 = 1e-6F;

// Points that are decoded together, few enough to stay in the nearest cache.
inline constexpr size_t kBlockSize = 256;

// Where a block of points goes. Each array has room for a whole block.
struct PointBlock {
  float* x = nullptr;
  float* y = nullptr;
  float* z = nullptr;
  float* intensity = nullptr;
  float* ticks = nullptr;    // Null if there are no times.
  uint16_t* ring = nullptr;  // Null if there are no rings.
};

struct TickRange {
  float earliest = 0;
  float latest = 0;
};

// Each count is a part of the one before.
struct ValidCounts {
  size_t finite = 0;
  size_t nonzero = 0;
  size_t kept = 0;
};

// Reads four native floats that follow each other from `offset` in each point, as x, y, z and intensity.
void ExtractFourFloats(const PointRun& run, size_t offset, const PointBlock& block);

// Moves those of the first `count` points that have a position and an allowed time to the front, and adds to `counts`.
void KeepValidPoints(const PointBlock& block, size_t count, TickRange allowed, ValidCounts& counts);

// Turns ticks into seconds from the earliest of them. There is at least one, and room for a block after them.
TickRange ConvertToSeconds(float* ticks, size_t count, float tick_s);

}  // namespace fleetlio::codec
