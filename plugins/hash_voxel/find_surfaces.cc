#include <cstddef>
#include <cstdint>

#include "plugins/hash_voxel/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "plugins/hash_voxel/find_surfaces.cc"
#include <hwy/foreach_target.h>

#include "plugins/hash_voxel/locate_inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::plugin::HWY_NAMESPACE {
namespace {

// Answers a run of queries. Each pass prefetches what the next one reads, and none branches on what it finds.
class SurfaceFinder {
 public:
  SurfaceFinder(const SurfaceSearch& search, const BlockLedger& ledger, const CellStore& store, size_t first)
      : run_(search.queries(), first), search_(search), ledger_(ledger), store_(store), first_(first) {}

  void Answer() {
    FindOwnCells();
    const size_t misses = AnswerFromOwnCells();
    if (search_.search_faces()) AnswerFromFaces(misses);
  }

 private:
  const CellStore::CellId* PrefetchId(BlockId block, const Vec3i& cell) const {
    const uint32_t place = CellStore::PlaceOf(cell);
    const CellStore::CellId* const id = &store_.CellIn(store_.OctetIn(block, place), place);
    __builtin_prefetch(id);
    return id;
  }

  const Surface* PrefetchSurface(CellStore::CellId id) const {
    __builtin_prefetch(&store_[id]);
    return &store_[id].surface;
  }

  void FindOwnCells() {
    const CellStore::CellId* ids[Run::kMaxSize];
    for (size_t i = 0; i < run_.size(); ++i) {
      blocks_[i] = ledger_.Find(BlockOf(run_.Cell(i))) * run_.IsUsable(i);
      ids[i] = PrefetchId(blocks_[i], run_.Cell(i));
    }
    for (size_t i = 0; i < run_.size(); ++i) own_[i] = PrefetchSurface(*ids[i]);
  }

  // Returns how many usable queries found nothing.
  size_t AnswerFromOwnCells() {
    size_t misses = 0;
    for (uint32_t i = 0; i < run_.size(); ++i) {
      search_.Answer(first_ + i, run_.Cell(i), *own_[i]);
      missed_[misses] = i;
      misses += run_.IsUsable(i) & !search_.Accepts(*own_[i]);
    }
    return misses;
  }

  void AnswerFromFaces(size_t misses) {
    SurfaceSearch::Faces faces[Run::kMaxSize];
    for (size_t miss = 0; miss < misses; ++miss) {
      const Vec3i own = run_.Cell(missed_[miss]);
#pragma GCC unroll 6
      for (size_t face = 0; face < kFaces.size(); ++face) {
        const Vec3i cell = own + kFaces[face];
        const BlockId block = BlockOf(cell) == BlockOf(own) ? blocks_[missed_[miss]] : ledger_.Find(BlockOf(cell));
        faces[miss][face] = PrefetchSurface(store_.Find(block, CellStore::PlaceOf(cell)));
      }
    }
    for (size_t miss = 0; miss < misses; ++miss) {
      search_.AnswerFromFaces(first_ + missed_[miss], run_.Cell(missed_[miss]), faces[miss]);
    }
  }

  const Run run_;
  const SurfaceSearch search_;
  const BlockLedger& ledger_;
  const CellStore& store_;
  size_t first_;
  BlockId blocks_[Run::kMaxSize];
  const Surface* own_[Run::kMaxSize];
  uint32_t missed_[Run::kMaxSize];
};

HWY_FLATTEN void FindSurfaces(const SurfaceSearch& search, const BlockLedger& ledger, const CellStore& store) {
  for (size_t first = 0; first < search.queries().size(); first += Run::kMaxSize) {
    SurfaceFinder(search, ledger, store, first).Answer();
  }
}

}  // namespace
}  // namespace fleetlio::plugin::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fleetlio::plugin {

HWY_EXPORT(FindSurfaces);

void SearchSurfaces(const SurfaceSearch& search, const BlockLedger& ledger, const CellStore& store) {
  HWY_DYNAMIC_DISPATCH(FindSurfaces)(search, ledger, store);
}

}  // namespace fleetlio::plugin
#endif
