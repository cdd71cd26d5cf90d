#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>

#include "plugins/api/block_ledger.h"
#include "plugins/api/lattice.h"
#include "plugins/api/neighbor_search.h"
#include "plugins/api/surface.h"
#include "plugins/api/surface_search.h"
#include "plugins/api/vec3.h"

namespace fleetlio::plugin {

// All that a map knows about one cell.
struct CellView {
  Vec3i cell;
  const Surface& surface;
  std::span<const CellPoint> points;
};
using CellVisitor = std::function<void(const CellView&)>;

// What the author of a plugin writes: how cells are stored and searched. Checking arguments, choosing what to evict,
// exporting, saving and loading are built on this, and PluginTable() makes it a plugin. Any function may throw,
// and the client then gets the exception's text.
class Map {
 public:
  explicit Map(const Rules& rules) : rules_(rules), ledger_(rules) {}
  Map(const Map&) = delete;
  Map& operator=(const Map&) = delete;
  virtual ~Map() = default;

  const Rules& rules() const { return rules_; }
  const BlockLedger& ledger() const { return ledger_; }
  BlockLedger& ledger() { return ledger_; }

  // Sets kept[i], which starts as 0, for each point that it keeps. Tells the ledger of each block that it reaches, each
  // new cell and each kept point.
  virtual void Insert(const Batch& points, uint8_t* kept) = 0;
  virtual void FindNeighbors(const NeighborSearch& search) const = 0;
  virtual void FindSurfaces(const SurfaceSearch& search) const = 0;

  // Visits the block's cells. Their order, and that of their points, must be the same after RestoreCell().
  virtual void ReadBlock(BlockId block, const CellVisitor& visit) const = 0;
  // These two leave the ledger to their caller.
  virtual void RestoreCell(BlockId block, const CellView& cell) = 0;
  virtual void EraseBlock(BlockId block) = 0;

  // Of memory held, without the ledger's.
  virtual size_t Bytes() const = 0;

 private:
  Rules rules_;
  BlockLedger ledger_;
};

}  // namespace fleetlio::plugin
