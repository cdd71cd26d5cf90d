#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "plugins/hash_voxel/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "plugins/hash_voxel/find_neighbors.cc"
#include <hwy/foreach_target.h>

#include "plugins/hash_voxel/candidates_inl.h"
#include "plugins/hash_voxel/locate_inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::plugin::HWY_NAMESPACE {
namespace {

// A search starts with the 2 x 2 x 2 cells nearest to the query, which mostly hold the whole answer. They are known in
// advance, so their cells and then their points are prefetched while earlier queries are answered.
class NeighborFinder {
 public:
  NeighborFinder(const NeighborSearch& search, const BlockLedger& ledger, const CellStore& store)
      : candidates_(search), queries_(search.queries()), ledger_(ledger), store_(store) {}

  void AnswerAll() {
    const size_t size = queries_.size();
    for (size_t i = 0; i < size + 2 * kLead; ++i) {
      if (i >= 2 * kLead) Answer(i - 2 * kLead);
      if (i >= kLead && i - kLead < size) PrefetchPoints(StartOf(i - kLead));
      if (i < size) FindStart(i);
    }
  }

 private:
  static constexpr size_t kLead = 2;

  // The occupied ones of the eight cells.
  struct Start {
    Vec3i least;
    size_t size;
    std::array<const PackedCell*, 8> cells;
    std::array<uint8_t, 8> corners;
  };

  static constexpr Vec3i Corner(int corner) { return {corner & 1, corner >> 1 & 1, corner >> 2}; }
  Start& StartOf(size_t query) { return starts_[query % starts_.size()]; }

  void FindStart(size_t query) {
    Start& start = StartOf(query);
    start.size = 0;
    if (!queries_.IsUsable(query)) return;
    const Vec3i least = queries_.CellAt(queries_.Position(query) - queries_.cell_steps() / 2);
    const BlockId first_block = ledger_.Find(BlockOf(least));
    const bool one_block = BlockOf(least) == BlockOf(least + 1);
    size_t size = 0;
#pragma GCC unroll 8
    for (uint8_t corner = 0; corner < 8; ++corner) {
      const Vec3i cell = least + Corner(corner);
      const BlockId block = one_block ? first_block : ledger_.Find(BlockOf(cell));
      const CellStore::CellId id = store_.Find(block, CellStore::PlaceOf(cell));
      __builtin_prefetch(&store_[id]);
      start.cells[size] = &store_[id];
      start.corners[size] = corner;
      size += id != 0;
    }
    start.least = least;
    start.size = size;
  }

  static void PrefetchPoints(const Start& start) {
    for (size_t i = 0; i < start.size; ++i) {
      for (int column = 0; column < 4; ++column) __builtin_prefetch(start.cells[i]->Column(column));
    }
  }

  void Answer(size_t query) {
    const Start& start = StartOf(query);
    const Vec3f position = queries_.Position(query);
    candidates_.Start(position);
    for (size_t i = 0; i < start.size; ++i) {
      candidates_.Add(*start.cells[i], queries_.CornerOf(start.least + Corner(start.corners[i])));
    }
    if (queries_.IsUsable(query)) Widen(position, {start.least, start.least + 1});
    candidates_.Answer(query);
  }

  // Goes on to the other cells within the limit; a layer at a time while that is still the whole radius.
  void Widen(const Vec3f& position, Box<int32_t> searched) {
    bool has_k = candidates_.Tighten();
    while (true) {
      Box<int32_t> wanted = queries_.CellsAround(position, candidates_.limit());
      if (searched.Contains(wanted)) return;
      if (!has_k) wanted = wanted.Intersection({searched.min - 1, searched.max + 1});
      if (AddCells(position, wanted, searched)) has_k = candidates_.Tighten();
      searched = searched.Hull(wanted);
    }
  }

  // Adds what is wanted but not searched, as up to six slabs. False if none of it has points within the limit.
  bool AddCells(const Vec3f& position, Box<int32_t> wanted, const Box<int32_t>& searched) {
    bool added = false;
    for (int32_t Vec3i::* const axis : {&Vec3i::x, &Vec3i::y, &Vec3i::z}) {
      if (wanted.min.*axis < searched.min.*axis) {
        Box<int32_t> slab = wanted;
        slab.max.*axis = searched.min.*axis - 1;
        wanted.min.*axis = searched.min.*axis;
        added |= AddSlab(position, slab);
      }
      if (wanted.max.*axis > searched.max.*axis) {
        Box<int32_t> slab = wanted;
        slab.min.*axis = searched.max.*axis + 1;
        wanted.max.*axis = searched.max.*axis;
        added |= AddSlab(position, slab);
      }
    }
    return added;
  }

  HWY_NOINLINE HWY_FLATTEN bool AddSlab(const Vec3f& position, const Box<int32_t>& slab) {
    bool added = false;
    ForEachIndex({BlockOf(slab.min), BlockOf(slab.max)}, [&](const Vec3i& index) HWY_ATTR {
      const BlockId block = ledger_.Find(index);
      if (block == 0) return;
      ForEachIndex(slab.Intersection(CellsOf(index)), [&](const Vec3i& cell) HWY_ATTR {
        const CellStore::CellId id = store_.Find(block, CellStore::PlaceOf(cell));
        if (id == 0 || queries_.SquaredDistanceToCell(position, cell) > candidates_.limit()) return;
        candidates_.Add(store_[id], queries_.CornerOf(cell));
        added = true;
      });
    });
    return added;
  }

  Candidates candidates_;
  const Batch queries_;
  const BlockLedger& ledger_;
  const CellStore& store_;
  std::array<Start, 2 * kLead> starts_;
};

HWY_FLATTEN void FindNeighbors(const NeighborSearch& search, const BlockLedger& ledger, const CellStore& store) {
  NeighborFinder(search, ledger, store).AnswerAll();
}

}  // namespace
}  // namespace fleetlio::plugin::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fleetlio::plugin {

HWY_EXPORT(FindNeighbors);

void SearchNeighbors(const NeighborSearch& search, const BlockLedger& ledger, const CellStore& store) {
  HWY_DYNAMIC_DISPATCH(FindNeighbors)(search, ledger, store);
}

}  // namespace fleetlio::plugin
#endif
