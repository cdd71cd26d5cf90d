#include "proto/cpp/cloud_kernels.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "proto/cpp/cloud_kernels.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace fleetlio::codec::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

template <class Tag>
HWY_INLINE void Transpose(Tag d, const char* first, size_t step, size_t index, PointBlock& block) {
  float rows[4][4];
  constexpr size_t kRows = hn::MaxLanes(Tag());
#pragma GCC unroll 4
  for (size_t row = 0; row < kRows; ++row) std::memcpy(rows[row], first + (index + row) * step, sizeof rows[row]);
  hn::Vec<Tag> x, y, z, intensity;
  hn::LoadInterleaved4(d, &rows[0][0], x, y, z, intensity);
  hn::StoreU(x, d, block.x + index);
  hn::StoreU(y, d, block.y + index);
  hn::StoreU(z, d, block.z + index);
  hn::StoreU(intensity, d, block.intensity + index);
}

void ExtractFourFloats(const PointRun& run, size_t offset, PointBlock& block) {
  const hn::CappedTag<float, 4> four;
  const auto [first, step, count] = run;
  size_t i = 0;
  for (; i + hn::Lanes(four) <= count; i += hn::Lanes(four)) Transpose(four, first + offset, step, i, block);
  for (; i < count; ++i) Transpose(hn::CappedTag<float, 1>(), first + offset, step, i, block);
}

void AppendValidPoints(const PointBlock& block, size_t count, PointSink& sink) {
  const hn::CappedTag<float, 16> d;
  const hn::RebindToSigned<decltype(d)> d_int;
  const hn::Rebind<uint16_t, decltype(d)> d_ring;
  PointSink out = sink;  // A copy, which the compiler knows that the stores below leave alone.
  for (size_t i = 0; i < count; i += hn::Lanes(d)) {
    const auto x = hn::Load(d, block.x + i);
    const auto y = hn::Load(d, block.y + i);
    const auto z = hn::Load(d, block.z + i);
    const auto squared_range = hn::MulAdd(x, x, hn::MulAdd(y, y, hn::Mul(z, z)));
    auto keep = hn::And(hn::FirstN(d, count - i), hn::Lt(squared_range, hn::Inf(d)));
    out.finite += hn::CountTrue(d, keep);
    keep = hn::And(keep, hn::Ge(squared_range, hn::Set(d, kLeastSquaredRangeM2)));
    out.finite_and_nonzero += hn::CountTrue(d, keep);
    const auto ticks = hn::Load(d, block.ticks + i);
    keep = hn::And(
        keep, hn::And(hn::Ge(ticks, hn::Set(d, out.earliest_allowed)), hn::Le(ticks, hn::Set(d, out.latest_allowed))));

    const auto intensity = hn::Load(d, block.intensity + i);
    const auto finite_intensity = hn::IfThenElseZero(hn::Lt(hn::Abs(intensity), hn::Inf(d)), intensity);
    hn::StoreU(hn::Compress(x, keep), d, out.x + out.kept);
    hn::StoreU(hn::Compress(y, keep), d, out.y + out.kept);
    hn::StoreU(hn::Compress(z, keep), d, out.z + out.kept);
    hn::StoreU(hn::Compress(finite_intensity, keep), d, out.intensity + out.kept);
    if (out.ticks != nullptr) hn::StoreU(hn::Compress(ticks, keep), d, out.ticks + out.kept);
    if (out.ring != nullptr) {
      const auto ring = hn::Compress(hn::Load(d_int, block.ring + i), hn::RebindMask(d_int, keep));
      hn::StoreU(hn::DemoteTo(d_ring, ring), d_ring, out.ring + out.kept);
    }
    out.kept += hn::CountTrue(d, keep);
  }
  sink = out;
}

TickRange ConvertToSeconds(float* ticks, size_t count, float tick_s) {
  const hn::CappedTag<float, 16> d;
  std::fill_n(ticks + count, hn::Lanes(d), ticks[0]);
  auto earliest = hn::Set(d, ticks[0]);
  auto latest = earliest;
  for (size_t i = 0; i < count; i += hn::Lanes(d)) {
    earliest = hn::Min(earliest, hn::LoadU(d, ticks + i));
    latest = hn::Max(latest, hn::LoadU(d, ticks + i));
  }
  earliest = hn::MinOfLanes(d, earliest);
  for (size_t i = 0; i < count; i += hn::Lanes(d)) {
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
HWY_EXPORT(AppendValidPoints);
HWY_EXPORT(ConvertToSeconds);

void ExtractFourFloats(const PointRun& run, size_t offset, PointBlock& block) {
  HWY_DYNAMIC_DISPATCH(ExtractFourFloats)(run, offset, block);
}

void AppendValidPoints(const PointBlock& block, size_t count, PointSink& sink) {
  HWY_DYNAMIC_DISPATCH(AppendValidPoints)(block, count, sink);
}

TickRange ConvertToSeconds(float* ticks, size_t count, float tick_s) {
  return HWY_DYNAMIC_DISPATCH(ConvertToSeconds)(ticks, count, tick_s);
}

}  // namespace fleetlio::codec
#endif
