#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>

#include "plugins/hash_voxel/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "plugins/hash_voxel/find_neighbors.cc"
#include <hwy/foreach_target.h>

#include "plugins/hash_voxel/candidates_inl.h"
#include "plugins/hash_voxel/locate_inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::plugin::HWY_NAMESPACE {
namespace {

// A search starts with the cells as far out as recent searches had to go, which mostly hold the whole answer. Those
// cells, and then their points, are prefetched while earlier queries are answered. The guess affects only the speed.
class NeighborFinder {
 public:
  NeighborFinder(const NeighborSearch& search, const BlockLedger& ledger, const CellStore& store)
      : candidates_(search),
        queries_(search.queries()),
        ledger_(ledger),
        store_(store),
        max_guess_(std::min(search.squared_radius(), std::pow(queries_.cell_steps() - 2, 2.0F))),
        guess_(max_guess_) {}

  void AnswerAll() {
    const size_t size = queries_.size();
    for (size_t i = 0; i < size + 2 * kLead; ++i) {
      if (i >= 2 * kLead) Answer(i - 2 * kLead);
      if (i >= kLead && i - kLead < size) PrefetchPoints(StartOf(i - kLead).cells());
      if (i < size) FindStart(i);
    }
  }

 private:
  static constexpr size_t kLead = 2;

  struct FoundCell {
    const PackedCell* cell;
    Vec3i index;
  };

  struct Start {
    Box<int32_t> box;
    size_t size = 0;
    std::array<FoundCell, 3 * 3 * 3> found;  // enough, because max_guess_ is less than a cell

    std::span<const FoundCell> cells() const { return {found.data(), size}; }
  };

  Start& StartOf(size_t query) { return starts_[query % starts_.size()]; }

  void FindStart(size_t query) {
    Start& start = StartOf(query);
    start.size = 0;
    if (!queries_.IsUsable(query)) return;
    const Box<int32_t> box = queries_.CellsAround(queries_.Position(query), guess_);
    size_t size = 0;
    ForEachIndex({BlockOf(box.min), BlockOf(box.max)}, [&](const Vec3i& block) HWY_ATTR {
      store_.ForEachCell(ledger_.Find(block), block, box, kNoCells, [&](const Vec3i& index, CellStore::CellId id) {
        __builtin_prefetch(&store_[id]);
        start.found[size++] = {&store_[id], index};
      });
    });
    start.box = box;
    start.size = size;
  }

  static void PrefetchPoints(std::span<const FoundCell> cells) {
    for (const FoundCell& found : cells) {
      for (int column = 0; column < 4; ++column) __builtin_prefetch(found.cell->Column(column));
    }
  }

  void Add(std::span<const FoundCell> cells) {
    for (const FoundCell& found : cells) candidates_.Add(*found.cell, queries_.CornerOf(found.index));
  }

  void Answer(size_t query) {
    const Vec3f position = queries_.Position(query);
    candidates_.Start(position);
    if (queries_.IsUsable(query)) {
      Add(StartOf(query).cells());
      Widen(position, StartOf(query).box);
      guess_ = std::min(0.5F * guess_ + 0.6F * candidates_.limit(), max_guess_);
    }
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

  // Adds what is wanted but not searched. False if none of it can have points within the limit.
  HWY_NOINLINE HWY_FLATTEN bool AddCells(const Vec3f& position, const Box<int32_t>& wanted,
                                         const Box<int32_t>& searched) {
    bool added = false;
    ForEachIndex({BlockOf(wanted.min), BlockOf(wanted.max)}, [&](const Vec3i& block) HWY_ATTR {
      size_t size = 0;
      store_.ForEachCell(ledger_.Find(block), block, wanted, searched, [&](const Vec3i& index, CellStore::CellId id) {
        __builtin_prefetch(&store_[id]);
        further_[size] = {&store_[id], index};
        size += queries_.SquaredDistanceToCell(position, index) <= candidates_.limit();
      });
      PrefetchPoints({further_.data(), size});
      Add({further_.data(), size});
      added |= size > 0;
    });
    return added;
  }

  Candidates candidates_;
  const Batch queries_;
  const BlockLedger& ledger_;
  const CellStore& store_;
  const float max_guess_;
  float guess_;  // a squared distance
  std::array<Start, 2 * kLead> starts_;
  std::array<FoundCell, kCellsInBlock> further_;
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
