#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "plugins/api/block_table.h"
#include "plugins/api/lattice.h"
#include "plugins/api/point_arena.h"
#include "plugins/api/pool.h"
#include "plugins/api/vec3.h"

namespace fleetlio::plugin {

inline constexpr Box<int32_t> kNoCells{{1, 1, 1}, {0, 0, 0}};

// The cells of each block, behind two levels of ids: a block is 4 x 4 x 4 octets, and an octet is 2 x 2 x 2 cells.
// Surfaces are thin, so most octets are absent and cost four bytes. What is absent leads to an empty cell, so finding
// a cell takes three loads and no branch.
class CellStore {
 public:
  using CellId = uint32_t;

  // A cell's place in its block: the octet times eight, plus the cell in that. A level of octets shares a cache
  // line, which suits the ground.
  static constexpr uint32_t PlaceOf(const Vec3i& cell) {
    const auto [x, y, z] = cell.As<uint32_t>();
    return (x & 1) | (y & 1) << 1 | (z & 1) << 2 | (x & 6) << 2 | (y & 6) << 4 | (z & 6) << 6;
  }

  explicit CellStore(const Rules& rules) : arena_(rules) {}

  PointArena& arena() { return arena_; }
  size_t bytes() const { return blocks_.bytes() + octets_.bytes() + cells_.bytes() + arena_.bytes(); }

  // The steps of a look-up, for callers that prefetch between them.
  const uint32_t& OctetIn(BlockId block, uint32_t place) const { return blocks_[block].octets[place / 8]; }
  const CellId& CellIn(uint32_t octet, uint32_t place) const { return octets_[octet][place % 8]; }
  const PackedCell& operator[](CellId id) const { return cells_[id]; }
  PackedCell& operator[](CellId id) { return cells_[id]; }

  CellId Find(BlockId block, uint32_t place) const { return CellIn(OctetIn(block, place), place); }

  // Must come before any other use of an id from the ledger.
  void Admit(BlockId block) {
    while (block >= blocks_.end()) blocks_.Allocate();
  }

  // The cell must be absent.
  CellId Add(BlockId block, const Vec3i& cell) {
    const uint32_t place = PlaceOf(cell);
    blocks_[block].occupied[cell.z & 7] |= uint64_t{1} << ((cell.y & 7) * 8 + (cell.x & 7));
    uint32_t& octet = blocks_[block].octets[place / 8];
    if (octet == 0) octet = octets_.Allocate();
    return octets_[octet][place % 8] = cells_.Allocate();
  }

  // Visits the block's cells that are in one box but not in the other. Empty space costs next to nothing.
  template <class Visit>
  void ForEachCell(BlockId block, const Vec3i& index, const Box<int32_t>& in, const Box<int32_t>& not_in,
                   Visit visit) const {
    const Vec3i first = CellsOf(index).min;
    const uint64_t wanted = LayerMask(in.min - first, in.max - first);
    const uint64_t unwanted = LayerMask(not_in.min - first, not_in.max - first);
    for (int32_t z = std::max(in.min.z, first.z); z <= std::min(in.max.z, first.z + 7); ++z) {
      const uint64_t is_excluded = static_cast<uint64_t>(z >= not_in.min.z) & static_cast<uint64_t>(z <= not_in.max.z);
      for (uint64_t bits = blocks_[block].occupied[z & 7] & wanted & ~(unwanted * is_excluded); bits;
           bits &= bits - 1) {
        const int bit = std::countr_zero(bits);
        const Vec3i cell{first.x + bit % 8, first.y + bit / 8, z};
        visit(cell, Find(block, PlaceOf(cell)));
      }
    }
  }

  template <class Visit>
  void ForEachCell(BlockId block, const Vec3i& index, Visit visit) const {
    ForEachCell(block, index, CellsOf(index), kNoCells, visit);
  }

  void Erase(BlockId block) {
    ForEachCell(block, {}, [&](const Vec3i&, CellId id) {
      arena_.Release(cells_[id]);
      cells_.Free(id);
    });
    for (const uint32_t octet : blocks_[block].octets) {
      if (octet != 0) octets_.Free(octet);
    }
    blocks_[block] = {};
  }

 private:
  struct alignas(64) Block {
    std::array<uint32_t, 64> octets{};
    std::array<uint64_t, 8> occupied{};  // for each z, bit 8 y + x
  };
  struct alignas(32) Octet : std::array<CellId, 8> {};

  // The bits of one layer of a block that are between two corners, which may lie outside the block.
  static uint64_t LayerMask(const Vec3i& min, const Vec3i& max) {
    const auto columns_before = [](int32_t x) { return (uint64_t{1} << std::clamp(x, 0, 8)) - 1; };
    const auto rows_before = [](int32_t y) { return y >= 8 ? ~uint64_t{0} : (uint64_t{1} << 8 * std::max(y, 0)) - 1; };
    const uint64_t row = columns_before(max.x + 1) & ~columns_before(min.x);
    return row * 0x0101010101010101 & rows_before(max.y + 1) & ~rows_before(min.y);
  }

  Pool<Block> blocks_;  // by the ledger's ids
  Pool<Octet> octets_;
  Pool<PackedCell> cells_;
  PointArena arena_;
};

}  // namespace fleetlio::plugin
