// Exact arithmetic on cells and blocks. Lengths are counted in steps of the lattice unless their name ends in _m.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "plugins/api/error.h"
#include "plugins/api/map_plugin.h"
#include "plugins/api/vec3.h"

namespace fleetlio::plugin {

inline constexpr float kStepM = FLEETLIO_MAP_LATTICE_M;
inline constexpr float kStepsPerM = 1 / FLEETLIO_MAP_LATTICE_M;
inline constexpr int32_t kBlockCells = FLEETLIO_MAP_BLOCK_CELLS;
inline constexpr int32_t kBlockShift = 3;
static_assert(kBlockCells == 1 << kBlockShift);

constexpr Vec3i BlockOf(const Vec3i& cell) {
  return {cell.x >> kBlockShift, cell.y >> kBlockShift, cell.z >> kBlockShift};
}
constexpr Box<int32_t> CellsOf(const Vec3i& block) {
  return {block * kBlockCells, block * kBlockCells + (kBlockCells - 1)};
}

// A cell's number within its block, in the order of (x, y, z).
inline constexpr int32_t kCellsInBlock = kBlockCells * kBlockCells * kBlockCells;
constexpr uint16_t NumberInBlock(const Vec3i& cell) {
  const auto [x, y, z] = cell - CellsOf(BlockOf(cell)).min;
  return static_cast<uint16_t>((x * kBlockCells + y) * kBlockCells + z);
}
constexpr Vec3i NumberedCell(const Vec3i& block, uint16_t number) {
  return CellsOf(block).min +
         Vec3i{number / kBlockCells / kBlockCells, number / kBlockCells % kBlockCells, number % kBlockCells};
}

// A point as its cell sees it.
struct CellPoint {
  Vec3<uint16_t> offset;  // from the cell's least corner
  float intensity = 0;
};

// A checked FleetlioMapConfig.
class Rules {
 public:
  explicit Rules(const FleetlioMapConfig& config) : config_(config) {
    const double cell = config.cell_size_m * kStepsPerM;
    Require(config.cell_size_m >= FLEETLIO_MAP_MIN_CELL_SIZE_M && config.cell_size_m <= FLEETLIO_MAP_MAX_CELL_SIZE_M);
    Require(cell == std::floor(cell));
    Require(config.min_spacing_m >= 0 && config.max_cell_points <= FLEETLIO_MAP_MAX_CELL_POINTS);
    cell_steps_ = static_cast<int32_t>(cell);
    // Two points of a cell are never two edges apart, and that much squared still fits.
    const double spacing = std::min(config.min_spacing_m * kStepsPerM, 2 * cell);
    min_squared_spacing_ = static_cast<int32_t>(std::ceil(spacing * spacing));
  }

  const FleetlioMapConfig& config() const { return config_; }
  int32_t cell_steps() const { return cell_steps_; }
  int32_t min_squared_spacing() const { return min_squared_spacing_; }

  // Whether a point at the offset is too near to one of its cell's, which are a range of offsets.
  template <class Offsets>
  bool IsCrowded(const Vec3<uint16_t>& offset, const Offsets& kept) const {
    return std::ranges::any_of(kept, [&](const Vec3<uint16_t>& other) {
      return (offset.As<int32_t>() - other.As<int32_t>()).SquaredNorm() < min_squared_spacing_;
    });
  }

 private:
  FleetlioMapConfig config_;
  int32_t cell_steps_;
  int32_t min_squared_spacing_;
};

// Checked FleetlioPoints, laid over the cells. A position is a number of steps from the batch's origin: less than
// 2^22, so a float holds a lattice point exactly however far from zero the origin is.
class Batch {
 public:
  struct Placement {
    Vec3i cell;
    CellPoint point;
  };

  Batch(const FleetlioPoints& points, const Rules& rules)
      : points_(points), cell_steps_(rules.cell_steps()), cells_per_step_(1.0F / static_cast<float>(cell_steps_)) {
    Require(points.count == 0 || (points.x && points.y && points.z));
    for (const double metres : points.origin) {
      Require(std::abs(metres) <= FLEETLIO_MAP_MAX_ORIGIN_M && metres == std::floor(metres));
    }
    const Vec3<int64_t> steps = origin().As<int64_t>();
    origin_cell_ = Vec3<int64_t>{steps.x / cell_steps_, steps.y / cell_steps_, steps.z / cell_steps_}.As<int32_t>();
    origin_corner_ = (origin_cell_.As<int64_t>() * cell_steps_ - steps).As<float>();
  }

  size_t size() const { return points_.count; }
  const FleetlioPoints& points() const { return points_; }
  // In steps from zero.
  Vec3d origin() const { return Vec3d{points_.origin[0], points_.origin[1], points_.origin[2]} * kStepsPerM; }
  // A cell that touches or holds the origin, and the position of its least corner.
  const Vec3i& origin_cell() const { return origin_cell_; }
  const Vec3f& origin_corner() const { return origin_corner_; }
  float cell_steps() const { return static_cast<float>(cell_steps_); }
  float cells_per_step() const { return cells_per_step_; }

  bool IsUsable(size_t i) const {
    constexpr float kLimit = FLEETLIO_MAP_MAX_OFFSET_M;
    return std::abs(points_.x[i]) < kLimit && std::abs(points_.y[i]) < kLimit && std::abs(points_.z[i]) < kLimit;
  }
  Vec3f Position(size_t i) const { return Vec3f{points_.x[i], points_.y[i], points_.z[i]} * kStepsPerM; }
  float Intensity(size_t i) const { return points_.intensity ? points_.intensity[i] : 0; }

  // The middle of a step is half a step from any cell border, which is more than the product's rounding error.
  Vec3i CellAt(const Vec3f& position) const {
    return origin_cell_ + Floor((Floor(position).As<float>() - origin_corner_ + 0.5F) * cells_per_step_);
  }
  Vec3f CornerOf(const Vec3i& cell) const { return (cell - origin_cell_).As<float>() * cell_steps() + origin_corner_; }
  // The cells that may hold a point within the distance; the extra step covers rounding.
  Box<int32_t> CellsAround(const Vec3f& position, float squared_distance) const {
    const float reach = std::sqrt(squared_distance) + 1;
    return {CellAt(position - reach), CellAt(position + reach)};
  }
  float SquaredDistanceToCell(const Vec3f& position, const Vec3i& cell) const {
    const Vec3f corner = CornerOf(cell);
    return Box<float>{corner, corner + (cell_steps() - 1)}.SquaredDistance(position);
  }

  // Where a usable point is inserted.
  Placement Place(size_t i) const {
    const Vec3f position = Position(i);
    const Vec3i cell = CellAt(position);
    return {cell, {(Floor(position).As<float>() - CornerOf(cell)).As<uint16_t>(), Intensity(i)}};
  }

 private:
  static Vec3i Floor(const Vec3f& v) { return Vec3f{std::floor(v.x), std::floor(v.y), std::floor(v.z)}.As<int32_t>(); }

  FleetlioPoints points_;
  int32_t cell_steps_;
  float cells_per_step_;
  Vec3i origin_cell_;
  Vec3f origin_corner_;
};

}  // namespace fleetlio::plugin
