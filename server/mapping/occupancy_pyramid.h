#pragma once

#include <array>
#include <span>
#include <vector>

#include "server/mapping/map_view.h"

namespace fleetlio {

// How many points meet the map at each of the 64 heights. Word k holds bit k of all 64 counts, so that one addition
// serves every height.
struct HeightCounts {
  static constexpr int kBits = 7;

  struct Peak {
    int count;
    int height;  // in cells, modulo 64
  };

  Peak Highest(Heights among = ~Heights{0}) const;

  std::array<Heights, kBits> words;
};

// Where a tile and the eight around it have something upright, in cells that double in width from level to level. An
// entry covers two cells along each axis, so a point that is moved anywhere within one cell stays in its entry: a count
// at one level bounds those beneath it.
class OccupancyPyramid {
 public:
  static constexpr int kLevels = 5;
  // Points are counted in groups.
  static constexpr size_t kGroup = 4;
  static constexpr size_t kMaxPoints = (1 << HeightCounts::kBits) - kGroup;

  // A point as one level sees it.
  struct Offset {
    int16_t entry;
    uint8_t height;
  };

  // The point is less than a tile's width from its origin.
  static Offset OffsetOf(const Vector3d& point, int level);

  explicit OccupancyPyramid(MapView& view);

  // With the points' origin in the middle tile's cells (x, y), (x, y + 1), (x + 1, y) and (x + 1, y + 1) of that level.
  std::array<HeightCounts, 4> Count(std::span<const Offset> points, int level, int x, int y) const;

 private:
  // Each entry is followed by a copy of the one in the next row, so that one load fetches a square of four.
  std::array<std::vector<Heights>, kLevels> levels_;
};

}  // namespace fleetlio
