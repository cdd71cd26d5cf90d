#pragma once

#include <cstddef>
#include <cstdint>

#include "proto/cpp/column.h"

namespace fleetlio::codec {

// Drivers write a missing return as (0, 0, 0).
inline constexpr float kLeastSquaredRangeM2 = 1e-6F;

// Some points, column by column, small enough to stay in the nearest cache.
struct alignas(64) PointBlock {
  static constexpr size_t kSize = 256;

  float x[kSize];
  float y[kSize];
  float z[kSize];
  float intensity[kSize];
  float ticks[kSize];
  int32_t ring[kSize];
};

// Where the points that are kept go. Each array has room for a block more than it will hold.
struct PointSink {
  float* x = nullptr;
  float* y = nullptr;
  float* z = nullptr;
  float* intensity = nullptr;
  float* ticks = nullptr;    // Null if there are no times.
  uint16_t* ring = nullptr;  // Null if there are no rings.
  float earliest_allowed = 0;
  float latest_allowed = 0;

  size_t kept = 0;
  size_t finite = 0;
  size_t finite_and_nonzero = 0;
};

// Reads four native floats that follow each other from `offset` in each point, as x, y, z and intensity.
void ExtractFourFloats(const PointRun& run, size_t offset, PointBlock& block);

// Appends those of the block's first `count` points that have a position and an allowed time.
void AppendValidPoints(const PointBlock& block, size_t count, PointSink& sink);

struct TickRange {
  float earliest = 0;
  float latest = 0;
};

// Turns ticks into seconds from the earliest of them. There is at least one, and room for a block after them.
TickRange ConvertToSeconds(float* ticks, size_t count, float tick_s);

}  // namespace fleetlio::codec
