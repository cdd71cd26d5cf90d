#pragma once

namespace fleetlio::client {

// In metres: in `odom` for a working map, and in `map` for a stored one.
struct MapPoint {
  double x = 0;
  double y = 0;
  double z = 0;
  float intensity = 0;
};

}  // namespace fleetlio::client
