#pragma once

#include <cstdint>

#include "server/base/options.h"
#include "server/geometry/points.h"

namespace fleetlio {

struct RangeLimits {
  double min_m = 0.5;
  double max_m = 150;

  void Declare(OptionTable& table);
};

struct Sampling {
  // About how many points to keep; a sweep with fewer keeps all.
  int budget = 0;
  // A point's chance grows with this power of its range (0, 1 or 2), since a LiDAR crowds its points close by.
  int range_power = 0;
  // Another phase picks other points. Give the count of sweeps so far, so that the map fills evenly.
  uint32_t phase = 0;
};

// Picks points within the limits, in their order and evenly spread over it. The points are in the LiDAR's frame.
void SamplePoints(const Points& points, const RangeLimits& limits, const Sampling& sampling, Points& sample);

}  // namespace fleetlio
