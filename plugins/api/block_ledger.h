#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <utility>
#include <vector>

#include "plugins/api/block_table.h"
#include "plugins/api/lattice.h"
#include "plugins/api/map_plugin.h"
#include "plugins/api/pool.h"
#include "plugins/api/vec3.h"

namespace fleetlio::plugin {

// Which blocks the map has, how much each holds and when it was last reached: all that decides eviction.
class BlockLedger {
 public:
  struct Entry {
    Vec3i block;
    uint16_t cells = 0;
    uint16_t points = 0;
    uint64_t reached = 0;  // the number of the insert call, from 1; 0 marks an unused entry
  };

  explicit BlockLedger(const Rules& rules) : block_size_m_(rules.config().cell_size_m * kBlockCells) {}

  BlockId Find(const HashedBlock& block) const { return table_.Find(block); }
  const Entry& operator[](BlockId id) const { return entries_[id]; }
  uint64_t cells() const { return cells_; }
  uint64_t points() const { return points_; }
  uint64_t clock() const { return clock_; }
  void set_clock(uint64_t clock) { clock_ = clock; }
  size_t bytes() const {
    return table_.bytes() + entries_.bytes() + rim_.capacity() * sizeof(BlockId) + oldest_.capacity() * sizeof(Age);
  }

  // To be called for each usable point of an insert call. Adds the block if it is new.
  BlockId Reach(const HashedBlock& block) {
    BlockId id = table_.Find(block);
    if (id == 0) [[unlikely]]
      id = Add(block.index);
    entries_[id].reached = clock_;
    return id;
  }
  void CountCell(BlockId id) {
    ++entries_[id].cells;
    ++cells_;
  }
  void CountPoint(BlockId id) {
    ++entries_[id].points;
    ++points_;
  }

  // By (x, y, z).
  std::vector<BlockId> InOrder() const {
    std::vector<BlockId> ids;
    for (BlockId id = 1; id < entries_.end(); ++id) {
      if (IsUsed(id)) ids.push_back(id);
    }
    std::ranges::sort(ids, [&](BlockId a, BlockId b) { return entries_[a].block < entries_[b].block; });
    return ids;
  }

  // Calls erase for each block that must leave, just before forgetting it. Returns them by (x, y, z).
  std::vector<Vec3i> Evict(const FleetlioEviction& eviction, const std::function<void(BlockId)>& erase) {
    std::vector<Vec3i> left;
    const auto remove = [&](BlockId id) {
      left.push_back(entries_[id].block);
      erase(id);
      Remove(id);
    };
    if (std::isfinite(eviction.max_distance_m)) {
      const Vec3d centre{eviction.center[0], eviction.center[1], eviction.center[2]};
      RefreshRim(centre, eviction.max_distance_m);
      for (const BlockId id : rim_) {
        if (IsFarther(id, centre, eviction.max_distance_m)) remove(id);
      }
    }
    while (cells_ > eviction.max_cells) remove(TakeOldest());
    if (!left.empty()) std::erase_if(rim_, [&](BlockId id) { return !IsUsed(id); });
    std::ranges::sort(left);
    return left;
  }

 private:
  using Age = std::pair<uint64_t, Vec3i>;

  bool IsUsed(BlockId id) const { return entries_[id].reached != 0; }
  bool IsFarther(BlockId id, const Vec3d& centre, double distance_m) const {
    return ((entries_[id].block.As<double>() + 0.5) * block_size_m_ - centre).SquaredNorm() > distance_m * distance_m;
  }

  [[gnu::noinline]] BlockId Add(const Vec3i& block) {
    const BlockId id = entries_.Allocate();
    entries_[id].block = block;
    table_.Add(block, id);
    if (IsFarther(id, core_centre_, core_radius_m_)) rim_.push_back(id);
    return id;
  }

  void Remove(BlockId id) {
    cells_ -= entries_[id].cells;
    points_ -= entries_[id].points;
    table_.Remove(entries_[id].block);
    entries_.Free(id);
  }

  // While the core is well inside the allowed ball, only the blocks outside the core need to be looked at.
  void RefreshRim(const Vec3d& centre, double max_distance_m) {
    if (core_radius_m_ + std::sqrt((centre - core_centre_).SquaredNorm()) < 0.999 * max_distance_m) return;
    core_centre_ = centre;
    core_radius_m_ = 0.93 * max_distance_m;
    rim_.clear();
    for (BlockId id = 1; id < entries_.end(); ++id) {
      if (IsUsed(id) && IsFarther(id, core_centre_, core_radius_m_)) rim_.push_back(id);
    }
  }

  // A block that is reached again or added is younger than any in the queue, so the queue's order stays true.
  BlockId TakeOldest() {
    while (true) {
      if (oldest_.empty()) QueueOldest();
      const auto [reached, block] = oldest_.back();
      oldest_.pop_back();
      const BlockId id = table_.Find(block);
      if (entries_[id].reached == reached) return id;
    }
  }

  void QueueOldest() {
    std::vector<Age> ages;
    ages.reserve(entries_.end());
    for (BlockId id = 1; id < entries_.end(); ++id) {
      if (IsUsed(id)) ages.emplace_back(entries_[id].reached, entries_[id].block);
    }
    const auto last = ages.begin() + std::ssize(ages) / 16;
    std::ranges::nth_element(ages, last);
    oldest_.assign(ages.begin(), last + 1);
    std::ranges::sort(oldest_, std::greater());
  }

  double block_size_m_;
  BlockTable table_;
  Pool<Entry> entries_;
  uint64_t clock_ = 0;
  uint64_t cells_ = 0;
  uint64_t points_ = 0;
  Vec3d core_centre_;
  double core_radius_m_ = std::numeric_limits<double>::infinity();
  std::vector<BlockId> rim_;  // the blocks outside the core
  std::vector<Age> oldest_;   // the very oldest last
};

}  // namespace fleetlio::plugin
