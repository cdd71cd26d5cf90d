// The work that is done for each point, compiled for every instruction set and chosen at run time.
#pragma once

#include <cstdint>

#include "plugins/api/block_ledger.h"
#include "plugins/api/lattice.h"
#include "plugins/api/neighbor_search.h"
#include "plugins/api/surface_search.h"
#include "plugins/hash_voxel/cell_store.h"

namespace fleetlio::plugin {

void InsertPoints(const Rules& rules, const Batch& points, BlockLedger& ledger, CellStore& store, uint8_t* kept);
void SearchSurfaces(const SurfaceSearch& search, const BlockLedger& ledger, const CellStore& store);
void SearchNeighbors(const NeighborSearch& search, const BlockLedger& ledger, const CellStore& store);

}  // namespace fleetlio::plugin
