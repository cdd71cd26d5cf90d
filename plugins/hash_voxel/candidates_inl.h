// Picks the k nearest from the points of a few cells. Included once for each instruction set.
#if defined(FLEETLIO_HASH_VOXEL_CANDIDATES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef FLEETLIO_HASH_VOXEL_CANDIDATES_INL_H_
#undef FLEETLIO_HASH_VOXEL_CANDIDATES_INL_H_
#else
#define FLEETLIO_HASH_VOXEL_CANDIDATES_INL_H_
#endif

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>

#include "plugins/api/neighbor_search.h"
#include "plugins/api/point_arena.h"
#include "plugins/hash_voxel/locate_inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::plugin::HWY_NAMESPACE {

// For each byte, the places of its set bits.
inline constexpr auto kSetBits = [] {
  std::array<std::array<uint8_t, 8>, 256> table{};
  for (size_t byte = 0; byte < table.size(); ++byte) {
    for (uint8_t bit = 0, count = 0; bit < 8; ++bit) {
      if ((byte >> bit & 1) != 0) table[byte][count++] = bit;
    }
  }
  return table;
}();

// A heap or an insertion sort would mispredict a branch for most points. So this stores every distance, looks for a
// limit that few more than k are within, and ranks those by comparing each with all. Distances are squared.
class Candidates {
 public:
  explicit Candidates(const NeighborSearch& search) : search_(search) {}

  float limit() const { return limit_; }

  void Start(const Vec3f& query) {
    query_ = query;
    limit_ = search_.squared_radius();
    size_ = 0;
  }

  void Add(const PackedCell& cell, const Vec3f& corner) {
    if (size_ + cell.size > kCapacity) [[unlikely]]
      KeepNearest();
    const Floats d;
    const size_t first = size_;
    const size_t count = cell.size;
    const uint16_t* const columns[3] = {cell.Column(0), cell.Column(1), cell.Column(2)};
    const Vec3f query = query_;
    for (size_t i = 0; i < count; i += hn::Lanes(d)) {
      const auto x = SquaredGap(columns[0] + i, corner.x, query.x, x_ + first + i);
      const auto y = SquaredGap(columns[1] + i, corner.y, query.y, y_ + first + i);
      const auto z = SquaredGap(columns[2] + i, corner.z, query.z, z_ + first + i);
      hn::StoreU(hn::Add(hn::Add(x, y), z), d, distances_ + first + i);
    }
    size_ = first + count;
  }

  // Lowers the limit as far as is worth it while k candidates stay within. False if there are not that many.
  bool Tighten() {
    const Floats d;
    hn::StoreU(hn::Set(d, kFar), d, distances_ + size_);
    const auto k = static_cast<float>(search_.k());
    const float surplus = 2 + k / 3;
    float within = CountWithin(limit_);
    float too_low = 0;
    float within_too_low = 0;
    for (int round = 0; round < kMaxRounds && within > k + surplus; ++round) {
      // On a surface the count grows in proportion to the squared distance.
      const float trial = too_low + (limit_ - too_low) * (k + surplus / 2 - within_too_low) / (within - within_too_low);
      const float count = CountWithin(trial);
      (count >= k ? limit_ : too_low) = trial;
      (count >= k ? within : within_too_low) = count;
    }
    return within >= k;
  }

  // Must directly follow Tighten().
  void Answer(size_t query) {
    const size_t finalists = GatherFinalists();
    int32_t by_rank[kMaxFinalists];
    if (finalists <= kMaxFinalists && Rank(finalists, by_rank)) [[likely]] {
      const uint32_t found = std::min(static_cast<uint32_t>(finalists), search_.k());
      search_.Answer(query, found, [&](uint32_t rank) { return Position(by_rank[rank]); });
    } else {
      KeepNearest();
      search_.Answer(query, static_cast<uint32_t>(size_), [&](uint32_t rank) { return Position(rank); });
    }
  }

 private:
  static constexpr size_t kCapacity = 1024;
  static constexpr size_t kPadded = kCapacity + 2 * kMaxLanes;
  static constexpr size_t kMaxFinalists = 63;  // a bit of one word for each rank
  static constexpr int kMaxRounds = 8;
  static constexpr float kFar = std::numeric_limits<float>::infinity();

  static hn::Vec<Floats> SquaredGap(const uint16_t* offsets, float corner, float query, float* positions) {
    const Floats d;
    const auto position = hn::Add(hn::ConvertTo(d, LoadOffsets(offsets)), hn::Set(d, corner));
    hn::StoreU(position, d, positions);
    const auto gap = hn::Sub(position, hn::Set(d, query));
    return hn::Mul(gap, gap);
  }

  // Adds one to the lanes where the mask is set.
  static hn::Vec<Ints> Tally(hn::Vec<Ints> counts, hn::Mask<Floats> mask) {
    return hn::Sub(counts, hn::VecFromMask(Ints(), hn::RebindMask(Ints(), mask)));
  }

  Vec3f Position(size_t i) const { return {x_[i], y_[i], z_[i]}; }

  float CountWithin(float limit) const {
    const Floats d;
    auto counts = hn::Zero(Ints());
    for (size_t i = 0; i < size_; i += hn::Lanes(d)) {
      counts = Tally(counts, hn::Le(hn::Load(d, distances_ + i), hn::Set(d, limit)));
    }
    return static_cast<float>(hn::GetLane(hn::SumOfLanes(Ints(), counts)));
  }

  // By our own table, because GCC copies that of Highway 1.0's CompressStore() to the stack in every call.
  size_t GatherFinalists() {
    const Floats d;
    const Ints di;
    const auto limit = hn::Set(d, limit_);
    size_t count = 0;
    for (size_t i = 0, size = size_; i < size; i += hn::Lanes(d)) {
      const auto distances = hn::Load(d, distances_ + i);
      uint8_t within[8];
      hn::StoreMaskBits(d, hn::Le(distances, limit), within);
      const auto lanes = hn::PromoteTo(di, hn::LoadU(hn::Rebind<uint8_t, Ints>(), kSetBits[within[0]].data()));
      hn::StoreU(hn::Add(lanes, hn::Set(di, static_cast<int32_t>(i))), di, finalists_ + count);
      hn::StoreU(hn::TableLookupLanes(distances, hn::IndicesFromVec(d, lanes)), d, finalist_distances_ + count);
      count += hwy::PopCount(within[0]);
    }
    return count;
  }

  // False if two are equally near.
  bool Rank(size_t count, int32_t* by_rank) const {
    const Floats d;
    const size_t lanes = hn::Lanes(d);
    alignas(64) int32_t ranks[kMaxFinalists + 2 * kMaxLanes];
    for (size_t i = 0; i < count; i += 2 * lanes) {
      const auto first = hn::Load(d, finalist_distances_ + i);
      const auto second = hn::Load(d, finalist_distances_ + i + lanes);
      auto first_ranks = hn::Zero(Ints());
      auto second_ranks = first_ranks;
      for (size_t j = 0; j < count; ++j) {
        const auto other = hn::Set(d, finalist_distances_[j]);
        first_ranks = Tally(first_ranks, hn::Lt(other, first));
        second_ranks = Tally(second_ranks, hn::Lt(other, second));
      }
      hn::Store(first_ranks, Ints(), ranks + i);
      hn::Store(second_ranks, Ints(), ranks + i + lanes);
    }
    uint64_t taken = 0;
    for (size_t i = 0; i < count; ++i) {
      by_rank[ranks[i]] = finalists_[i];
      taken |= uint64_t{1} << ranks[i];
    }
    return taken == (uint64_t{1} << count) - 1;
  }

  // The slow way, for ties and for when there is no more room: leaves just the answer so far, in order.
  HWY_NOINLINE void KeepNearest() {
    Nearest nearest(query_, search_.k(), limit_);
    for (size_t i = 0; i < size_; ++i) nearest.Offer(Position(i));
    limit_ = nearest.limit();
    size_ = nearest.size();
    for (uint32_t i = 0; i < size_; ++i) {
      x_[i] = nearest[i].x, y_[i] = nearest[i].y, z_[i] = nearest[i].z;
      distances_[i] = (nearest[i] - query_).SquaredNorm();
    }
  }

  alignas(64) float x_[kPadded];
  alignas(64) float y_[kPadded];
  alignas(64) float z_[kPadded];
  alignas(64) float distances_[kPadded];
  alignas(64) float finalist_distances_[kPadded];
  alignas(64) int32_t finalists_[kPadded];
  const NeighborSearch search_;
  Vec3f query_;
  float limit_ = 0;
  size_t size_ = 0;
};

}  // namespace fleetlio::plugin::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
