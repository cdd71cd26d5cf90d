#include "server/geometry/voxel_index.h"

#include <bit>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "server/geometry/voxel_index.cc"
#include <hwy/foreach_target.h>

#include "server/geometry/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::HWY_NAMESPACE {

// Counted from 1, so that a neighbour's coordinate is never negative.
void VoxelCoordinates(const float* values, Chunk chunk, float voxel_size_m, int32_t* coordinates) {
  const hn::RebindToSigned<Tag> integers;
  const Floats limit = All(VoxelIndex::kMaxVoxelsFromOrigin);
  for (Cursor at = Cursor::Over(chunk); at.more(); at.Advance()) {
    const Floats voxel = hn::Clamp(hn::Floor(at.Load(values) * All(1 / voxel_size_m)), hn::Neg(limit), limit);
    hn::StoreU(hn::ConvertTo(integers, voxel + limit + All(1)), integers, coordinates + at.Within(chunk).index);
  }
}

}  // namespace fleetlio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fleetlio {

HWY_EXPORT(VoxelCoordinates);

namespace {

constexpr size_t kSlotsPerVoxel = 4;

}  // namespace

void VoxelIndex::Rebuild(size_t voxels, size_t room) {
  slots_.assign(std::bit_ceil(room * kSlotsPerVoxel), 0);
  hash_shift_ = 64 - std::countr_zero(slots_.size());
  for (size_t voxel = 0; voxel < voxels; ++voxel) {
    slots_[SlotOf(keys_[voxel])] = (keys_[voxel] << kNumberBits) | (voxel + 1);
  }
}

void VoxelIndex::Assign(const Points& points, float voxel_size_m) {
  Rebuild(0, size() + (size() / 8) + kChunkSize);
  voxel_of_point_.resize(points.size());
  keys_.resize(points.size());
  size_t voxels = 0;
  for (size_t begin = 0; begin < points.size(); begin += kChunkSize) {
    const Chunk chunk{begin, std::min(kChunkSize, points.size() - begin)};
    if ((voxels + chunk.size) * kSlotsPerVoxel > slots_.size()) Rebuild(voxels, voxels + chunk.size);
    int32_t x[kChunkSize];
    int32_t y[kChunkSize];
    int32_t z[kChunkSize];
    HWY_DYNAMIC_DISPATCH(VoxelCoordinates)(points.x.data(), chunk, voxel_size_m, x);
    HWY_DYNAMIC_DISPATCH(VoxelCoordinates)(points.y.data(), chunk, voxel_size_m, y);
    HWY_DYNAMIC_DISPATCH(VoxelCoordinates)(points.z.data(), chunk, voxel_size_m, z);
    for (size_t i = 0; i < chunk.size; ++i) {
      if (voxels == kMaxVoxels) [[unlikely]] {
        voxel_of_point_[begin + i] = kMaxVoxels - 1;
        continue;
      }
      // Whether a voxel is new cannot be predicted, so nothing branches on it.
      const Key key = Step(x[i], y[i], z[i]);
      uint64_t& slot = slots_[SlotOf(key)];
      const uint64_t is_new = slot == 0 ? 1 : 0;
      keys_[voxels] = key;
      voxels += is_new;
      slot |= ((key << kNumberBits) | voxels) & -is_new;
      voxel_of_point_[begin + i] = static_cast<uint32_t>(slot & kMaxVoxels) - 1;
    }
  }
  keys_.resize(voxels);
}

}  // namespace fleetlio
#endif
