#pragma once

#include <optional>

#include "server/geometry/points.h"

namespace fleetlio {

// How a LiDAR turns about its z axis, as far as the order of a cloud's points shows.
struct Spin {
  float start_x, start_y;  // the direction in which a turn starts
  bool clockwise;          // seen from above
  bool by_ring;            // the cloud goes round once for each beam, not once in all
};

// None for a cloud whose points do not go round in order.
std::optional<Spin> FindSpin(const Points& points);

// Sets each point's `time_s` to how far through the turn it lies, from 0 to 1.
void SetPhases(const Spin& spin, Points& points);

}  // namespace fleetlio
