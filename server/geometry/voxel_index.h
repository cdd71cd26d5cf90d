#pragma once

#include <cstdint>
#include <vector>

#include "server/geometry/points.h"

namespace fleetlio {

// Numbers the voxels that one sweep's points fall into, in the order in which they are first met. It is a flat table
// of single words, as it is filled and thrown away for every sweep and a general hash map would cost several times
// more.
class VoxelIndex {
 public:
  using Key = uint64_t;
  static constexpr uint32_t kAbsent = ~uint32_t{0};
  // Points beyond these limits share the last voxel within them.
  static constexpr size_t kMaxVoxels = (1 << 22) - 1;
  static constexpr int kMaxVoxelsFromOrigin = (1 << 13) - 2;

  // Forgets the earlier points.
  void Assign(const Points& points, float voxel_size_m);

  size_t size() const { return keys_.size(); }
  uint32_t voxel_of_point(size_t i) const { return voxel_of_point_[i]; }
  Key key(uint32_t voxel) const { return keys_[voxel]; }

  // What to add to a key to move it by at most one voxel along each axis.
  static constexpr Key Step(int x, int y, int z) { return (x * kAxis * kAxis) + (y * kAxis) + z; }

  // The voxel's number, or kAbsent.
  uint32_t Find(Key key) const { return static_cast<uint32_t>(slots_[SlotOf(key)] & kMaxVoxels) - 1; }

 private:
  static constexpr Key kAxis = 1 << 14;
  static constexpr int kNumberBits = 22;

  // Where the key is or would go. The table is kept sparse, so that the loop's branch is predictable.
  size_t SlotOf(Key key) const {
    size_t slot = (key * 0x9E3779B97F4A7C15) >> hash_shift_;
    while (std::min(slots_[slot], (slots_[slot] >> kNumberBits) ^ key) != 0) slot = (slot + 1) & (slots_.size() - 1);
    return slot;
  }

  void Rebuild(size_t voxels, size_t room);

  std::vector<uint64_t> slots_;  // a key and its voxel's number plus one, or 0
  int hash_shift_ = 0;
  std::vector<Key> keys_;
  std::vector<uint32_t> voxel_of_point_;
};

}  // namespace fleetlio
