#include "server/store/thinner.h"

#include <algorithm>
#include <cmath>

namespace fleetlio {

void Thinner::Add(std::span<const TilePoint> points) {
  for (const TilePoint& point : points) Offer(point);
  while (kept_.size() > kMaxPoints) {
    resolution_m_ = 2 * std::max(resolution_m_, kFinestM);
    cubes_.clear();
    for (const TilePoint& point : std::exchange(kept_, {})) Offer(point);
  }
}

void Thinner::Offer(const TilePoint& point) {
  // Across a tile there are fewer than 2^16 of the finest cubes.
  const auto index = [this](float offset) {
    return static_cast<uint64_t>(std::llrint(std::floor(offset / resolution_m_)));
  };
  if (resolution_m_ == 0 || cubes_.insert((index(point.z) << 32) + (index(point.y) << 16) + index(point.x)).second) {
    kept_.push_back(point);
  }
}

}  // namespace fleetlio
