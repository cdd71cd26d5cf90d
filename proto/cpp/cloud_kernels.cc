#include "proto/cpp/cloud_kernels.h"

#include <algorithm>
#include <array>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "proto/cpp/cloud_kernels.cc"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace fleetlio::codec::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

constexpr size_t kMaxLanes = 8;

// For each mask, the order of lanes that puts those in it first. Highway 1.0's own Compress copies such a table to the
// stack on every call, which makes it twenty times slower.
alignas(64) constexpr auto kKeptLanesFirst = [] {
  std::array<std::array<int32_t, kMaxLanes>, 1 << kMaxLanes> orders{};
  for (size_t mask = 0; mask < orders.size(); ++mask) {
    for (size_t lane = 0, kept = 0; lane < kMaxLanes; ++lane) {
      if ((mask >> lane & 1) != 0) orders[mask][kept++] = static_cast<int32_t>(lane);
    }
  }
  return orders;
}();

using Tag = hn::CappedTag<float, kMaxLanes>;
constexpr size_t kLanes = hn::MaxLanes(Tag());

#if HWY_TARGET != HWY_SCALAR
// One point's four floats in each 128 bits: this point's, then those of the fourth after it.
template <class D>
HWY_INLINE hn::Vec<D> LoadRows(D d, const char* point, size_t step) {
  if constexpr (hn::MaxLanes(D()) == 4) {
    return hn::BitCast(d, hn::LoadU(hn::Repartition<uint8_t, D>(), reinterpret_cast<const uint8_t*>(point)));
  } else {
    return hn::Combine(d, LoadRows(hn::Half<D>(), point + 4 * step, step), LoadRows(hn::Half<D>(), point, step));
  }
}

HWY_INLINE void Transpose(const char* first, size_t step, size_t index, const PointBlock& block) {
  const Tag d;
  const auto row0 = LoadRows(d, first, step);
  const auto row1 = LoadRows(d, first + step, step);
  const auto row2 = LoadRows(d, first + 2 * step, step);
  const auto row3 = LoadRows(d, first + 3 * step, step);
  const auto xy_even = hn::InterleaveLower(d, row0, row2);
  const auto xy_odd = hn::InterleaveLower(d, row1, row3);
  const auto zi_even = hn::InterleaveUpper(d, row0, row2);
  const auto zi_odd = hn::InterleaveUpper(d, row1, row3);
  hn::StoreU(hn::InterleaveLower(d, xy_even, xy_odd), d, block.x + index);
  hn::StoreU(hn::InterleaveUpper(d, xy_even, xy_odd), d, block.y + index);
  hn::StoreU(hn::InterleaveLower(d, zi_even, zi_odd), d, block.z + index);
  hn::StoreU(hn::InterleaveUpper(d, zi_even, zi_odd), d, block.intensity + index);
}
#endif

void ExtractFourFloats(const PointRun& run, size_t offset, const PointBlock& destination) {
  const PointBlock block = destination;  // A copy, which the compiler knows that the stores leave alone.
  const char* first = run.first + offset;
  const size_t step = run.step;
  const size_t count = run.count;
  size_t i = 0;
#if HWY_TARGET != HWY_SCALAR
  for (; i + kLanes <= count; i += kLanes) {
    // The next block's bytes arrive while this one's are worked on.
    for (size_t byte = 0; byte < kLanes * step; byte += 64) hwy::Prefetch(first + (i + kBlockSize) * step + byte);
    Transpose(first + i * step, step, i, block);
  }
#endif
  for (; i < count; ++i) {
    float row[4];
    std::memcpy(row, first + i * step, sizeof row);
    block.x[i] = row[0];
    block.y[i] = row[1];
    block.z[i] = row[2];
    block.intensity[i] = row[3];
  }
}

struct Checks {
  hn::Mask<Tag> finite, nonzero, timely, finite_intensity;
};

HWY_INLINE Checks Check(const PointBlock& block, size_t index, TickRange allowed) {
  const Tag d;
  const auto x = hn::LoadU(d, block.x + index);
  const auto y = hn::LoadU(d, block.y + index);
  const auto z = hn::LoadU(d, block.z + index);
  const auto squared_range = hn::MulAdd(x, x, hn::MulAdd(y, y, hn::Mul(z, z)));
  const auto ticks = block.ticks != nullptr ? hn::LoadU(d, block.ticks + index) : hn::Set(d, allowed.earliest);
  return {hn::Lt(squared_range, hn::Inf(d)), hn::Ge(squared_range, hn::Set(d, kLeastSquaredRangeM2)),
          hn::And(hn::Ge(ticks, hn::Set(d, allowed.earliest)), hn::Le(ticks, hn::Set(d, allowed.latest))),
          hn::Lt(hn::Abs(hn::LoadU(d, block.intensity + index)), hn::Inf(d))};
}

// Whole vectors of points at the front that need no change: in many clouds, all of them.
HWY_INLINE size_t CountClean(const PointBlock& block, size_t count, TickRange allowed) {
  size_t clean = 0;
  for (; clean + kLanes <= count; clean += kLanes) {
    const Checks is = Check(block, clean, allowed);
    if (!hn::AllTrue(Tag(), hn::And(hn::And(is.finite, is.nonzero), hn::And(is.timely, is.finite_intensity)))) break;
  }
  return clean;
}

void KeepValidPoints(const PointBlock& block, size_t count, TickRange allowed, ValidCounts& counts) {
  const Tag d;
  const hn::RebindToSigned<Tag> d_int;
  const hn::Rebind<uint16_t, Tag> d_ring;
  const size_t clean = CountClean(block, count, allowed);
  ValidCounts found{clean, clean, clean};
  for (size_t i = clean; i < count; i += kLanes) {
    const Checks is = Check(block, i, allowed);
    const auto finite = hn::And(hn::FirstN(d, count - i), is.finite);
    const auto nonzero = hn::And(finite, is.nonzero);
    const auto keep = hn::And(nonzero, is.timely);

    uint8_t keep_bits[8];
    hn::StoreMaskBits(d, keep, keep_bits);
    const auto order = hn::SetTableIndices(d, kKeptLanesFirst[keep_bits[0]].data());
    const auto store = [&](hn::Vec<Tag> values, float* array)
                           HWY_ATTR { hn::StoreU(hn::TableLookupLanes(values, order), d, array + found.kept); };
    store(hn::LoadU(d, block.x + i), block.x);
    store(hn::LoadU(d, block.y + i), block.y);
    store(hn::LoadU(d, block.z + i), block.z);
    store(hn::IfThenElseZero(is.finite_intensity, hn::LoadU(d, block.intensity + i)), block.intensity);
    if (block.ticks != nullptr) store(hn::LoadU(d, block.ticks + i), block.ticks);
    if (block.ring != nullptr) {
      const auto ring = hn::BitCast(d, hn::PromoteTo(d_int, hn::LoadU(d_ring, block.ring + i)));
      const auto kept_ring = hn::BitCast(d_int, hn::TableLookupLanes(ring, order));
      hn::StoreU(hn::DemoteTo(d_ring, kept_ring), d_ring, block.ring + found.kept);
    }
    found.finite += hn::CountTrue(d, finite);
    found.nonzero += hn::CountTrue(d, nonzero);
    found.kept += hn::CountTrue(d, keep);
  }
  counts = {counts.finite + found.finite, counts.nonzero + found.nonzero, counts.kept + found.kept};
}

TickRange ConvertToSeconds(float* ticks, size_t count, float tick_s) {
  const Tag d;
  std::fill_n(ticks + count, 2 * kLanes, ticks[0]);
  auto earliest = hn::Set(d, ticks[0]);
  auto latest = earliest;
  for (size_t i = 0; i < count; i += 2 * kLanes) {
    const auto first = hn::LoadU(d, ticks + i);
    const auto second = hn::LoadU(d, ticks + i + kLanes);
    earliest = hn::Min(earliest, hn::Min(first, second));
    latest = hn::Max(latest, hn::Max(first, second));
  }
  earliest = hn::MinOfLanes(d, earliest);
  for (size_t i = 0; i < count; i += kLanes) {
    hn::StoreU(hn::Mul(hn::Sub(hn::LoadU(d, ticks + i), earliest), hn::Set(d, tick_s)), d, ticks + i);
  }
  return {hn::GetLane(earliest), hn::GetLane(hn::MaxOfLanes(d, latest))};
}

}  // namespace
}  // namespace fleetlio::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fleetlio::codec {

HWY_EXPORT(ExtractFourFloats);
HWY_EXPORT(KeepValidPoints);
HWY_EXPORT(ConvertToSeconds);

void ExtractFourFloats(const PointRun& run, size_t offset, const PointBlock& block) {
  HWY_DYNAMIC_DISPATCH(ExtractFourFloats)(run, offset, block);
}

void KeepValidPoints(const PointBlock& block, size_t count, TickRange allowed, ValidCounts& counts) {
  HWY_DYNAMIC_DISPATCH(KeepValidPoints)(block, count, allowed, counts);
}

TickRange ConvertToSeconds(float* ticks, size_t count, float tick_s) {
  return HWY_DYNAMIC_DISPATCH(ConvertToSeconds)(ticks, count, tick_s);
}

}  // namespace fleetlio::codec
#endif
