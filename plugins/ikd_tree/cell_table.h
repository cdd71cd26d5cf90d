#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "plugins/api/block_table.h"
#include "plugins/api/lattice.h"
#include "plugins/api/pool.h"
#include "plugins/api/surface.h"

namespace fleetlio::plugin {

// What a tree of the kept points cannot tell about a cell: that it exists, and the moments of all its points.
class CellTable {
 public:
  struct Cell {
    Surface surface;
    uint32_t kept = 0;
  };

  size_t bytes() const { return cells_.bytes() + cells_.end() * sizeof(Entry) + blocks_.bytes(); }

  // An absent cell is empty.
  const Cell& Find(BlockId block, const Vec3i& cell) const {
    const auto entry = LowerBound(blocks_[block], cell);
    return cells_[entry != blocks_[block].end() && entry->number == NumberInBlock(cell) ? entry->id : 0];
  }

  // Calls on_new if the cell had to be added. A cell never moves.
  template <class OnNew>
  Cell& FindOrAdd(BlockId block, const Vec3i& cell, OnNew on_new) {
    while (block >= blocks_.end()) blocks_.Allocate();
    std::vector<Entry>& entries = blocks_[block];
    auto entry = LowerBound(entries, cell);
    if (entry == entries.end() || entry->number != NumberInBlock(cell)) {
      entry = entries.insert(entry, {NumberInBlock(cell), cells_.Allocate()});
      on_new();
    }
    return cells_[entry->id];
  }

  // By their numbers in the block.
  template <class Visit>
  void ForEachCell(BlockId block, Visit visit) const {
    for (const Entry& entry : blocks_[block]) visit(entry.number, cells_[entry.id]);
  }

  void Erase(BlockId block) {
    for (const Entry& entry : blocks_[block]) cells_.Free(entry.id);
    blocks_[block] = std::vector<Entry>();
  }

 private:
  struct Entry {
    uint16_t number;
    uint32_t id;
  };

  static std::vector<Entry>::const_iterator LowerBound(const std::vector<Entry>& entries, const Vec3i& cell) {
    return std::ranges::lower_bound(entries, NumberInBlock(cell), {}, &Entry::number);
  }

  Pool<std::vector<Entry>> blocks_;  // by the ledger's ids
  Pool<Cell> cells_;
};

}  // namespace fleetlio::plugin
