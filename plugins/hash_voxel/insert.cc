#include <cstddef>
#include <cstdint>
#include <span>

#include "plugins/hash_voxel/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "plugins/hash_voxel/insert.cc"
#include <hwy/foreach_target.h>

#include "plugins/hash_voxel/locate_inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::plugin::HWY_NAMESPACE {
namespace {

bool IsCrowded(const PackedCell& cell, const Vec3i& offset, int32_t min_squared_spacing) {
  const Ints d;
  auto crowded = hn::FirstN(d, 0);
  for (size_t i = 0; i < cell.size; i += hn::Lanes(d)) {
    const auto x = hn::Sub(LoadOffsets(cell.Column(0) + i), hn::Set(d, offset.x));
    const auto y = hn::Sub(LoadOffsets(cell.Column(1) + i), hn::Set(d, offset.y));
    const auto z = hn::Sub(LoadOffsets(cell.Column(2) + i), hn::Set(d, offset.z));
    const auto distance = hn::Add(hn::Add(hn::Mul(x, x), hn::Mul(y, y)), hn::Mul(z, z));
    crowded = hn::Or(crowded, hn::And(hn::FirstN(d, cell.size - i), hn::Lt(distance, hn::Set(d, min_squared_spacing))));
  }
  return !hn::AllFalse(d, crowded);
}

// Each pass over a run prefetches what the next one reads.
class Inserter {
 public:
  Inserter(const Rules& rules, BlockLedger& ledger, CellStore& store)
      : ledger_(ledger), store_(store), surfaces_(rules), min_squared_spacing_(rules.min_squared_spacing()) {}

  void Insert(const Batch& points, uint8_t* kept) {
    for (size_t first = 0; first < points.size(); first += Run::kMaxSize) {
      const Run run(points, first);
      ReachBlocks(run);
      FindOrAddCells(run);
      AddToSurfaces(run);
      Keep(run, points, first, kept);
    }
    surfaces_.Finish();
  }

 private:
  struct Target {
    uint32_t point;
    BlockId block;
    uint32_t place;
    PackedCell* cell;
  };

  std::span<Target> targets() { return {targets_, size_}; }

  void ReachBlocks(const Run& run) {
    size_t size = 0;
    for (uint32_t i = 0; i < run.size(); ++i) {
      if (!run.IsUsable(i)) continue;
      const BlockId block = ledger_.Reach(run.Block(i));
      const uint32_t place = run.Place(i);
      store_.Admit(block);
      __builtin_prefetch(&store_.OctetIn(block, place));
      targets_[size++] = {i, block, place};
    }
    size_ = size;
  }

  void FindOrAddCells(const Run& run) {
    for (const Target& target : targets()) {
      __builtin_prefetch(&store_.CellIn(store_.OctetIn(target.block, target.place), target.place));
    }
    for (Target& target : targets()) {
      CellStore::CellId id = store_.Find(target.block, target.place);
      if (id == 0) {
        id = store_.Add(target.block, run.Cell(target.point));
        ledger_.CountCell(target.block);
      }
      target.cell = &store_[id];
      __builtin_prefetch(target.cell);
    }
  }

  // Leaves the targets whose cell is not yet full.
  void AddToSurfaces(const Run& run) {
    size_t size = 0;
    for (const Target target : targets()) {
      surfaces_.Add(target.cell->surface, run.Offset(target.point).As<uint16_t>());
      targets_[size] = target;
      size += store_.arena().HasRoom(*target.cell);
    }
    size_ = size;
    for (const Target& target : targets()) {
      __builtin_prefetch(target.cell->Column(0));
      __builtin_prefetch(target.cell->Column(3));
    }
  }

  void Keep(const Run& run, const Batch& points, size_t first, uint8_t* kept) {
    for (const Target& target : targets()) {
      const Vec3i offset = run.Offset(target.point);
      if (!store_.arena().HasRoom(*target.cell) || IsCrowded(*target.cell, offset, min_squared_spacing_)) continue;
      store_.arena().Append(*target.cell, {offset.As<uint16_t>(), points.Intensity(first + target.point)});
      ledger_.CountPoint(target.block);
      kept[first + target.point] = 1;
    }
  }

  BlockLedger& ledger_;
  CellStore& store_;
  SurfaceUpdater surfaces_;
  int32_t min_squared_spacing_;
  Target targets_[Run::kMaxSize];
  size_t size_ = 0;
};

// Flattened, so that the shared code for moments and normals is compiled for this instruction set too.
HWY_FLATTEN void Insert(const Rules& rules, const Batch& points, BlockLedger& ledger, CellStore& store, uint8_t* kept) {
  Inserter(rules, ledger, store).Insert(points, kept);
}

}  // namespace
}  // namespace fleetlio::plugin::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fleetlio::plugin {

HWY_EXPORT(Insert);

void InsertPoints(const Rules& rules, const Batch& points, BlockLedger& ledger, CellStore& store, uint8_t* kept) {
  HWY_DYNAMIC_DISPATCH(Insert)(rules, points, ledger, store, kept);
}

}  // namespace fleetlio::plugin
#endif
