#pragma once

#include <cstdint>
#include <vector>

#include "server/sweep/sweep.h"

namespace fleetlio {

// Tells a spinning LiDAR's beams apart by their elevation, with a number that rises with it, though not by one. Empty
// where the points do not gather at distinct elevations.
std::vector<uint16_t> RecoverRings(const Points& points);

// The indices of a sweep's points, one scan line after another, with each line's points in the order of scanning. The
// lines are the rings, as given or recovered, or else the cloud's own order. Empty where that would not put
// neighbouring rays side by side, as in a thinned or shuffled cloud and with some non-repetitive scanners.
std::vector<uint32_t> TraceScanLines(const Sweep& sweep);

}  // namespace fleetlio
