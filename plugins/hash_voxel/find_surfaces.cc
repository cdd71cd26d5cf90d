#include <cstddef>
#include <cstdint>
#include <cstring>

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
    AnswerFromOwnCells();
    if (search_.search_faces()) AnswerFromFaces();
  }

 private:
  // A surface's members, four at a time.
  using Quads = float[Run::kMaxSize][4];
  static_assert(offsetof(Surface, mean_m) == 4 && offsetof(Surface, normal) == 16 &&
                offsetof(Surface, covariance) == 28);

  const Surface* PrefetchSurface(CellStore::CellId id) const {
    __builtin_prefetch(&store_[id]);
    return &store_[id].surface;
  }

  void FindOwnCells() {
    const size_t size = run_.size();
    const uint32_t* ids[Run::kMaxSize];
    for (size_t i = 0; i < size; ++i) {
      blocks_[i] = ledger_.Find(run_.Block(i)) * run_.IsUsable(i);
      __builtin_prefetch(ids[i] = &store_.OctetIn(blocks_[i], run_.Place(i)));
    }
    for (size_t i = 0; i < size; ++i) __builtin_prefetch(ids[i] = &store_.CellIn(*ids[i], run_.Place(i)));
    for (size_t i = 0; i < size; ++i) own_[i] = PrefetchSurface(*ids[i]);
  }

  // SurfaceSearch::Answer() for whole vectors of queries, and then for the rest.
  void AnswerFromOwnCells() {
    const size_t size = run_.size() - run_.size() % hn::Lanes(Floats());
    const FleetlioSurfaces& out = search_.out();
    WriteCountsAndMeans(size);
    if (out.normal[0]) Transpose(size, offsetof(Surface, normal), out.normal);
    if (out.covariance[0]) {
      Transpose(size, offsetof(Surface, covariance.xx), out.covariance);
      Transpose(size, offsetof(Surface, covariance.yy), out.covariance + 3);
    }
    for (size_t i = size; i < run_.size(); ++i) search_.Answer(first_ + i, run_.Cell(i), *own_[i]);
  }

  // Four members of each surface, of which the last three are those at the offset.
  void Gather(size_t size, size_t offset, Quads& quads) const {
    for (size_t i = 0; i < size; ++i) {
      std::memcpy(quads[i], reinterpret_cast<const char*>(own_[i]) + offset - sizeof(float), sizeof(quads[i]));
    }
  }

  void Transpose(size_t size, size_t offset, float* const* columns) const {
    const Floats d;
    alignas(64) Quads quads;
    Gather(size, offset, quads);
    for (size_t i = 0; i < size; i += hn::Lanes(d)) {
      hn::Vec<Floats> unused, a, b, c;
      hn::LoadInterleaved4(d, quads[i], unused, a, b, c);
      hn::StoreU(a, d, columns[0] + first_ + i);
      hn::StoreU(b, d, columns[1] + first_ + i);
      hn::StoreU(c, d, columns[2] + first_ + i);
    }
  }

  void WriteCountsAndMeans(size_t size) const {
    const Floats d;
    const hn::RebindToUnsigned<Floats> du;
    alignas(64) Quads quads;
    Gather(size, offsetof(Surface, mean_m), quads);
    for (size_t i = 0; i < size; i += hn::Lanes(d)) {
      hn::Vec<Floats> count_bits, x, y, z;
      hn::LoadInterleaved4(d, quads[i], count_bits, x, y, z);
      const auto count = hn::BitCast(du, count_bits);
      const auto accepted = hn::IfThenZeroElse(hn::Lt(count, hn::Set(du, search_.min_count())), count);
      hn::StoreU(hn::ConvertTo(d, accepted), d, search_.out().count + first_ + i);
      WriteMeans(i, 0, x);
      WriteMeans(i, 1, y);
      WriteMeans(i, 2, z);
    }
  }

  void WriteMeans(size_t i, int axis, hn::Vec<Floats> from_corner_m) const {
    const Floats d;
    const Batch& queries = search_.queries();
    const auto cells = hn::Sub(hn::Load(Ints(), run_.Cells(axis) + i), hn::Set(Ints(), queries.origin_cell()[axis]));
    const auto corner_m = hn::MulAdd(hn::ConvertTo(d, cells), hn::Set(d, queries.cell_steps() * kStepM),
                                     hn::Set(d, queries.origin_corner()[axis] * kStepM));
    hn::StoreU(hn::Add(corner_m, from_corner_m), d, search_.out().mean[axis] + first_ + i);
  }

  void AnswerFromFaces() {
    uint32_t missed[Run::kMaxSize];
    size_t misses = 0;
    for (uint32_t i = 0; i < run_.size(); ++i) {
      missed[misses] = i;
      misses += run_.IsUsable(i) & !search_.Accepts(*own_[i]);
    }
    SurfaceSearch::Faces faces[Run::kMaxSize];
    for (size_t miss = 0; miss < misses; ++miss) {
      const Vec3i own = run_.Cell(missed[miss]);
#pragma GCC unroll 6
      for (size_t face = 0; face < kFaces.size(); ++face) {
        const Vec3i cell = own + kFaces[face];
        const BlockId block = BlockOf(cell) == BlockOf(own) ? blocks_[missed[miss]] : ledger_.Find(BlockOf(cell));
        faces[miss][face] = PrefetchSurface(store_.Find(block, CellStore::PlaceOf(cell)));
      }
    }
    for (size_t miss = 0; miss < misses; ++miss) {
      search_.AnswerFromFaces(first_ + missed[miss], run_.Cell(missed[miss]), faces[miss]);
    }
  }

  const Run run_;
  const SurfaceSearch search_;
  const BlockLedger& ledger_;
  const CellStore& store_;
  size_t first_;
  BlockId blocks_[Run::kMaxSize];
  const Surface* own_[Run::kMaxSize];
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
