#pragma once

#include <absl/status/statusor.h>

#include <compare>
#include <cstdint>
#include <vector>

#include "server/geometry/algebra.h"

// The form in which maps are stored: only points, so that a map made elsewhere serves like one of our own.
namespace fleetlio {

inline constexpr double kTileSizeM = 32;
// No coordinate of a map or a hint is farther from zero. UTM coordinates are well within it.
inline constexpr double kMaxMapCoordinateM = 1e8;

// A square of the map's level frame, of unlimited height.
struct TileKey {
  int32_t x = 0;
  int32_t y = 0;

  static TileKey Containing(const Vector3d& point);
  // The corner with the least x and y, at height zero.
  Vector3d origin() const { return {x * kTileSizeM, y * kTileSizeM, 0}; }

  auto operator<=>(const TileKey&) const = default;
};

// An offset from its tile's origin: x and y are from 0 to kTileSizeM, and z keeps millimetres up to 16 km.
struct TilePoint {
  float x = 0;
  float y = 0;
  float z = 0;
  float intensity = 0;

  bool operator==(const TilePoint&) const = default;
};

struct Tile {
  TileKey key;
  std::vector<TilePoint> points;  // finite

  void Add(const Vector3d& point_in_map, float intensity);
  // In the map's frame.
  Vector3d operator[](size_t i) const { return key.origin() + Vector3d(points[i].x, points[i].y, points[i].z); }
};

// One version of a map, which never changes. Safe to call from many threads.
class TileSource {
 public:
  virtual ~TileSource() = default;

  // Each once, in any order.
  virtual std::vector<TileKey> Keys() const = 0;
  // The same points in the same order, every time.
  virtual absl::StatusOr<Tile> Load(TileKey key) const = 0;
};

// Takes a whole map: each of its tiles once, none of them empty, in the order of their keys.
class TileSink {
 public:
  virtual ~TileSink() = default;

  virtual absl::Status Write(const Tile& tile) = 0;
};

}  // namespace fleetlio
