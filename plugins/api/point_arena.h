#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <ranges>
#include <span>
#include <vector>

#include "plugins/api/lattice.h"
#include "plugins/api/map.h"
#include "plugins/api/map_plugin.h"
#include "plugins/api/surface.h"

namespace fleetlio::plugin {

// A cell in one cache line: its surface, and where a PointArena holds its points.
struct alignas(64) PackedCell {
  Surface surface;
  uint8_t size = 0;
  uint8_t capacity = 0;
  uint16_t* words = nullptr;  // every x, every y, every z, then every intensity as two words

  // A vector load from any of its points stays within the arena.
  const uint16_t* Column(int axis) const { return words + axis * capacity; }
  Vec3<uint16_t> Offset(size_t i) const { return {Column(0)[i], Column(1)[i], Column(2)[i]}; }
  auto Offsets() const {
    return std::views::iota(uint8_t{0}, size) | std::views::transform([this](size_t i) { return Offset(i); });
  }
  CellPoint Point(size_t i) const {
    CellPoint point{Offset(i)};
    std::memcpy(&point.intensity, Column(3) + 2 * i, sizeof(float));
    return point;
  }
  std::span<const CellPoint> Unpack(std::array<CellPoint, FLEETLIO_MAP_MAX_CELL_POINTS>& buffer) const {
    for (size_t i = 0; i < size; ++i) buffer[i] = Point(i);
    return {buffer.data(), size};
  }
};
static_assert(sizeof(PackedCell) == 64);

// The kept points of PackedCells, at ten bytes each. A cell's room grows with its points, and is used again.
class PointArena {
 public:
  explicit PointArena(const Rules& rules) : max_points_(rules.config().max_cell_points) {}

  size_t bytes() const { return chunks_.size() * sizeof(Chunk); }
  bool HasRoom(const PackedCell& cell) const { return cell.size < max_points_; }

  // The cell must have room.
  void Append(PackedCell& cell, const CellPoint& point) {
    if (cell.size == cell.capacity) Grow(cell);
    Put(cell, cell.size++, point);
  }

  // The cell must be new.
  void Restore(PackedCell& cell, const CellView& view) {
    cell.surface = view.surface;
    for (const CellPoint& point : view.points) Append(cell, point);
  }

  void Release(const PackedCell& cell) {
    if (cell.words) free_[cell.capacity].push_back(cell.words);
  }

 private:
  static constexpr size_t kPointWords = 5;
  static constexpr size_t kChunkWords = 1 << 15;
  static constexpr size_t kVectorWords = 32;
  using Chunk = std::array<uint16_t, kChunkWords + kVectorWords>;

  static void Put(PackedCell& cell, size_t i, const CellPoint& point) {
    const size_t capacity = cell.capacity;
    cell.words[i] = point.offset.x;
    cell.words[capacity + i] = point.offset.y;
    cell.words[2 * capacity + i] = point.offset.z;
    std::memcpy(cell.words + 3 * capacity + 2 * i, &point.intensity, sizeof(float));
  }

  [[gnu::noinline]] void Grow(PackedCell& cell) {
    const PackedCell old = cell;
    cell.capacity = static_cast<uint8_t>(std::min(cell.size + std::clamp<uint32_t>(cell.size, 2, 8), max_points_));
    cell.words = Allocate(cell.capacity);
    for (size_t i = 0; i < old.size; ++i) Put(cell, i, old.Point(i));
    Release(old);
  }

  uint16_t* Allocate(size_t capacity) {
    if (std::vector<uint16_t*>& free = free_[capacity]; !free.empty()) {
      uint16_t* const words = free.back();
      free.pop_back();
      return words;
    }
    const size_t words = capacity * kPointWords;
    if (used_ + words > kChunkWords) {
      chunks_.push_back(std::make_unique<Chunk>());
      used_ = 0;
    }
    used_ += words;
    return chunks_.back()->data() + used_ - words;
  }

  uint32_t max_points_;
  std::vector<std::unique_ptr<Chunk>> chunks_;
  size_t used_ = kChunkWords;
  std::array<std::vector<uint16_t*>, FLEETLIO_MAP_MAX_CELL_POINTS + 1> free_;  // by capacity
};

}  // namespace fleetlio::plugin
