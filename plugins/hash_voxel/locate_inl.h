// Finds the cells of many points at once. Included once for each instruction set, hence Highway's kind of guard.
#if defined(FLEETLIO_HASH_VOXEL_LOCATE_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef FLEETLIO_HASH_VOXEL_LOCATE_INL_H_
#undef FLEETLIO_HASH_VOXEL_LOCATE_INL_H_
#else
#define FLEETLIO_HASH_VOXEL_LOCATE_INL_H_
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "plugins/api/block_table.h"
#include "plugins/api/lattice.h"
#include "plugins/hash_voxel/cell_store.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::plugin::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// A cell's points would seldom fill a wider vector.
inline constexpr size_t kMaxLanes = 8;
using Floats = hn::CappedTag<float, kMaxLanes>;
using Ints = hn::RebindToSigned<Floats>;

HWY_INLINE hn::Vec<Ints> LoadOffsets(const uint16_t* column) {
  return hn::PromoteTo(Ints(), hn::LoadU(hn::Rebind<uint16_t, Ints>(), column));
}

// Batch::Place() for a run of points. Runs are long enough for a prefetch to arrive, and short enough for the first
// cache to keep what it brought.
class Run {
 public:
  static constexpr size_t kMaxSize = 128;

  Run(const Batch& batch, size_t first) : size_(std::min(kMaxSize, batch.size() - first)) {
    std::fill_n(usable_, kMaxSize, -1);
    const float* const columns[3] = {batch.points().x, batch.points().y, batch.points().z};
    for (int axis = 0; axis < 3; ++axis) Locate(batch, columns[axis] + first, axis);
    for (size_t i = 0; i < size_; i += kMaxLanes) Address(i);
  }

  size_t size() const { return size_; }
  // An unusable point has some valid cell, so that it needs no branch.
  bool IsUsable(size_t i) const { return usable_[i] != 0; }
  Vec3i Cell(size_t i) const { return {cells_[0][i], cells_[1][i], cells_[2][i]}; }
  HashedBlock Block(size_t i) const { return {{blocks_[0][i], blocks_[1][i], blocks_[2][i]}, hashes_[i]}; }
  uint32_t Place(size_t i) const { return places_[i]; }
  const int32_t* Cells(int axis) const { return cells_[axis]; }
  Vec3i Offset(size_t i) const { return {offsets_[0][i], offsets_[1][i], offsets_[2][i]}; }

 private:
  void Locate(const Batch& batch, const float* metres, int axis) {
    const Floats d;
    const Ints di;
    const auto origin_corner = hn::Set(d, batch.origin_corner()[axis]);
    const auto origin_cell = hn::Set(di, batch.origin_cell()[axis]);
    const auto cell_steps = hn::Set(d, batch.cell_steps());
    const auto cells_per_step = hn::Set(d, batch.cells_per_step());
    for (size_t i = 0; i < hwy::RoundUpTo(size_, kMaxLanes); i += hn::Lanes(d)) {
      float tail[kMaxLanes] = {};
      const bool is_whole = i + hn::Lanes(d) <= size_;
      if (!is_whole) std::copy(metres + std::min(i, size_), metres + size_, tail);
      const auto value = hn::LoadU(d, is_whole ? metres + i : tail);
      const auto usable = hn::Lt(hn::Abs(value), hn::Set(d, FLEETLIO_MAP_MAX_OFFSET_M));
      const auto position = hn::Floor(hn::Mul(hn::IfThenElseZero(usable, value), hn::Set(d, kStepsPerM)));
      const auto steps = hn::Sub(position, origin_corner);
      const auto cells = hn::Floor(hn::Mul(hn::Add(steps, hn::Set(d, 0.5F)), cells_per_step));
      hn::Store(hn::Add(hn::ConvertTo(di, cells), origin_cell), di, cells_[axis] + i);
      hn::Store(hn::ConvertTo(di, hn::NegMulAdd(cells, cell_steps, steps)), di, offsets_[axis] + i);
      hn::Store(hn::IfThenElseZero(hn::RebindMask(di, usable), hn::Load(di, usable_ + i)), di, usable_ + i);
    }
  }

  // The compiler makes vector code of this.
  void Address(size_t first) {
    for (size_t lane = 0; lane < kMaxLanes; ++lane) {
      const size_t i = first + lane;
      const Vec3i block = BlockOf(Cell(i));
      blocks_[0][i] = block.x, blocks_[1][i] = block.y, blocks_[2][i] = block.z;
      hashes_[i] = HashedBlock::Hash(block);
      places_[i] = CellStore::PlaceOf(Cell(i));
    }
  }

  alignas(64) int32_t blocks_[3][kMaxSize];
  alignas(64) uint32_t hashes_[kMaxSize];
  alignas(64) uint32_t places_[kMaxSize];
  alignas(64) int32_t cells_[3][kMaxSize];
  alignas(64) int32_t offsets_[3][kMaxSize];
  alignas(64) int32_t usable_[kMaxSize];
  size_t size_;
};

}  // namespace fleetlio::plugin::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
