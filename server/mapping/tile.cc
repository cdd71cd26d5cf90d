#include "server/mapping/tile.h"

#include <cmath>

namespace fleetlio {

TileKey TileKey::Containing(const Vector3d& point) {
  return {static_cast<int32_t>(std::floor(point.x() / kTileSizeM)),
          static_cast<int32_t>(std::floor(point.y() / kTileSizeM))};
}

void Tile::Add(const Vector3d& point_in_map, float intensity) {
  const Eigen::Vector3f offset = (point_in_map - key.origin()).cast<float>();
  points.push_back({offset.x(), offset.y(), offset.z(), intensity});
}

}  // namespace fleetlio
