#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "plugins/api/vec3.h"

namespace fleetlio::plugin {

// A small number that stands for a block while it is in the map, and is then used again. 0 means none.
using BlockId = uint32_t;

// A block's index with its hash, which a caller may have worked out for many blocks at once.
struct HashedBlock {
  // The multipliers are 2^32 over the first powers of the root of x^4 = x + 1, which spread a compact set of blocks
  // more evenly than chance would.
  static constexpr uint32_t Hash(const Vec3i& block) {
    const auto [x, y, z] = block.As<uint32_t>();
    return x * 0xD1B54A33 + y * 0xABC98389 + z * 0x8CB92BA7;
  }

  constexpr HashedBlock(const Vec3i& block) : HashedBlock(block, Hash(block)) {}
  constexpr HashedBlock(const Vec3i& block, uint32_t its_hash) : index(block), hash(its_hash) {}

  Vec3i index;
  uint32_t hash;
};

// A flat hash table from a block's index to its id. At most a quarter full, so the first probe nearly always decides.
class BlockTable {
 public:
  BlockId Find(const HashedBlock& block) const { return slots_[Probe(block)].id; }
  size_t bytes() const { return slots_.size() * sizeof(Slot); }

  // The block must be absent.
  void Add(const Vec3i& block, BlockId id) {
    if (++size_ * 4 > slots_.size()) Grow();
    slots_[Probe(block)] = {block, id};
  }

  // The block must be present. Later entries close the gap, so the table does not age.
  void Remove(const Vec3i& block) {
    const size_t mask = slots_.size() - 1;
    size_t gap = Probe(block);
    for (size_t i = (gap + 1) & mask; slots_[i].id != 0; i = (i + 1) & mask) {
      if (((i - Home(HashedBlock::Hash(slots_[i].block))) & mask) >= ((i - gap) & mask))
        slots_[std::exchange(gap, i)] = slots_[i];
    }
    slots_[gap] = {};
    --size_;
  }

 private:
  struct alignas(16) Slot {
    Vec3i block;
    BlockId id = 0;
  };

  size_t Home(uint32_t hash) const { return hash >> shift_; }

  // The block's slot, or the empty one where it would go.
  size_t Probe(const HashedBlock& block) const {
    const auto [x, y, z] = block.index;
    for (size_t i = Home(block.hash);; i = (i + 1) & (slots_.size() - 1)) {
      const Slot& slot = slots_[i];
      const auto differs = static_cast<uint32_t>((slot.block.x ^ x) | (slot.block.y ^ y) | (slot.block.z ^ z));
      // One branch for both outcomes, because which of them it is cannot be predicted.
      if (uint64_t{differs} * slot.id == 0) [[likely]]
        return i;
    }
  }

  void Grow() {
    --shift_;
    for (const Slot& slot : std::exchange(slots_, std::vector<Slot>(2 * slots_.size()))) {
      if (slot.id != 0) slots_[Probe(slot.block)] = slot;
    }
  }

  static constexpr int kInitialBits = 8;

  std::vector<Slot> slots_ = std::vector<Slot>(size_t{1} << kInitialBits);
  uint64_t shift_ = 32 - kInitialBits;
  size_t size_ = 0;
};

}  // namespace fleetlio::plugin
