#pragma once

#include <cstdint>
#include <vector>

#include "server/geometry/points.h"
#include "server/geometry/time.h"

namespace fleetlio {

// What a LiDAR saw over an interval: finite points in its own frame, each as it was at the point's time.
struct Sweep {
  Nanoseconds start_ns = 0;
  Nanoseconds end_ns = 0;  // equal to start_ns when the points are of one instant
  Points points;
  std::vector<uint16_t> ring;  // each point's beam, or empty

  void Serialize(Archive& archive) { archive(start_ns, end_ns, points, ring); }
};

}  // namespace fleetlio
