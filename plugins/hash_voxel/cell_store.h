#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "plugins/api/block_table.h"
#include "plugins/api/lattice.h"
#include "plugins/api/point_arena.h"
#include "plugins/api/pool.h"
#include "plugins/api/vec3.h"

namespace fleetlio::plugin {

// The cells of each block, behind two levels of ids: a block is 4 x 4 x 4 octets, and an octet is 2 x 2 x 2 cells.
// Surfaces are thin, so most octets are absent and cost four bytes. What is absent leads to an empty cell, so finding
// a cell takes three loads and no branch.
class CellStore {
 public:
  using CellId = uint32_t;

  // A cell's place in its block: the octet times eight, plus the cell in that.
  static constexpr uint32_t PlaceOf(const Vec3i& cell) {
    return kPlaceX[cell.x & 7] | kPlaceY[cell.y & 7] | kPlaceZ[cell.z & 7];
  }

  explicit CellStore(const Rules& rules) : arena_(rules) {}

  PointArena& arena() { return arena_; }
  size_t bytes() const { return blocks_.bytes() + octets_.bytes() + cells_.bytes() + arena_.bytes(); }

  // The steps of a look-up, for callers that prefetch between them.
  const uint32_t& OctetIn(BlockId block, uint32_t place) const { return blocks_[block][place / 8]; }
  const CellId& CellIn(uint32_t octet, uint32_t place) const { return octets_[octet][place % 8]; }
  const PackedCell& operator[](CellId id) const { return cells_[id]; }
  PackedCell& operator[](CellId id) { return cells_[id]; }

  CellId Find(BlockId block, uint32_t place) const { return CellIn(OctetIn(block, place), place); }

  // Must come before any other use of an id from the ledger.
  void Admit(BlockId block) {
    while (block >= blocks_.end()) blocks_.Allocate();
  }

  // The cell must be absent.
  CellId Add(BlockId block, uint32_t place) {
    uint32_t& octet = blocks_[block][place / 8];
    if (octet == 0) octet = octets_.Allocate();
    return octets_[octet][place % 8] = cells_.Allocate();
  }

  template <class Visit>
  void ForEachCell(BlockId block, Visit visit) const {
    for (int32_t i = 0; i < 64; ++i) {
      if (blocks_[block][i] == 0) continue;
      const Octet& octet = octets_[blocks_[block][i]];
      for (int32_t j = 0; j < 8; ++j) {
        if (octet[j] != 0) visit(Vec3i{i % 4, i / 4 % 4, i / 16} * 2 + Vec3i{j % 2, j / 2 % 2, j / 4}, octet[j]);
      }
    }
  }

  void Erase(BlockId block) {
    ForEachCell(block, [&](const Vec3i&, CellId id) {
      arena_.Release(cells_[id]);
      cells_.Free(id);
    });
    for (const uint32_t octet : blocks_[block]) {
      if (octet != 0) octets_.Free(octet);
    }
    blocks_[block] = {};
  }

 private:
  struct alignas(64) Block : std::array<uint32_t, 64> {};
  struct alignas(32) Octet : std::array<CellId, 8> {};

  // A level of octets shares a cache line, which suits the ground.
  static constexpr uint16_t kPlaceX[8] = {0, 1, 8, 9, 16, 17, 24, 25};
  static constexpr uint16_t kPlaceY[8] = {0, 2, 32, 34, 64, 66, 96, 98};
  static constexpr uint16_t kPlaceZ[8] = {0, 4, 128, 132, 256, 260, 384, 388};

  Pool<Block> blocks_;  // by the ledger's ids
  Pool<Octet> octets_;
  Pool<PackedCell> cells_;
  PointArena arena_;
};

}  // namespace fleetlio::plugin
