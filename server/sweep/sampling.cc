#include "server/sweep/sampling.h"

#include <bit>

#include "server/base/cpu_meter.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "server/sweep/sampling.cc"
#include <hwy/foreach_target.h>

#include "server/geometry/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::HWY_NAMESPACE {
namespace {

// 2^32 over the golden ratio. Its multiples fill the circle more evenly than random numbers, and resonate with no ring
// count.
constexpr uint32_t kGoldenStep = 0x9E3779B9;
constexpr uint32_t kPhaseStep = 0x6A09E667;
constexpr float kKeepAll = 1e12F;
constexpr size_t kMostOverBudget = 4;

// In proportion to the chance of being kept.
HWY_INLINE Floats Merit(const Vectors& point, const RangeLimits& limits, int range_power) {
  const Floats squared = Dot(point, point);
  const Mask within = hn::And(squared > All(static_cast<float>(limits.min_m * limits.min_m)),
                              squared < All(static_cast<float>(limits.max_m * limits.max_m)));
  if (range_power == 0) return OneIf(within);
  return hn::IfThenElseZero(within, range_power == 1 ? hn::Sqrt(squared) : squared);
}

HWY_INLINE uint64_t BitsOf(Mask mask) {
  uint8_t bytes[8] = {};
  hn::StoreMaskBits(Tag(), mask, bytes);
  return bytes[0] | (uint64_t{bytes[1]} << 8);
}

// The chance for each unit of merit at which the budget is met, judged from a few of the points.
float ChancePerMerit(const Points& points, const RangeLimits& limits, const Sampling& sampling) {
  if (points.size() <= static_cast<size_t>(sampling.budget)) return kKeepAll;
  VectorChunk probes;
  for (uint32_t i = 0; i < kChunkSize; ++i) {
    const size_t point = (uint64_t{i * kGoldenStep} * points.size()) >> 32;
    probes.x[i] = points.x[point];
    probes.y[i] = points.y[point];
    probes.z[i] = points.z[point];
  }
  const float wanted = static_cast<float>(sampling.budget) * kChunkSize / static_cast<float>(points.size());
  // The count is concave in the chance, so Newton's method climbs to it from zero.
  float chance = 0;
  for (int step = 0; step < 6; ++step) {
    Floats certain = All(0);
    Floats uncertain_merit = All(0);
    for (Cursor at = Cursor::Over(kChunkSize); at.more(); at.Advance()) {
      const Floats merit = Merit(LoadVectors(at, probes), limits, sampling.range_power);
      const Mask is_certain = merit * All(chance) >= All(1);
      certain = certain + OneIf(is_certain);
      uncertain_merit = uncertain_merit + hn::IfThenZeroElse(is_certain, merit);
    }
    if (Total(uncertain_merit) == 0) return kKeepAll;
    chance = (wanted - Total(certain)) / Total(uncertain_merit);
  }
  return chance;
}

}  // namespace

void Sample(const Points& points, RangeLimits limits, Sampling sampling, Points& sample) {
  const hn::RebindToUnsigned<Tag> words;
  const hn::RebindToSigned<Tag> integers;
  const Floats threshold_per_merit = All(ChancePerMerit(points, limits, sampling) * 0x1p24F);
  auto turn = (hn::Iota(words, 0) * hn::Set(words, kGoldenStep)) + hn::Set(words, sampling.phase * kPhaseStep);
  // The probes can be misled, and what a sweep costs must have a bound all the same.
  const size_t most = (kMostOverBudget * sampling.budget) + kChunkSize;
  size_t kept = 0;
  // Few points are kept, so it is cheapest to mark 64 at a time and then copy the marked ones singly.
  for (size_t begin = 0; begin < points.size() && kept < most; begin += 64) {
    uint64_t marks = 0;
    for (Cursor at{begin, std::min(begin + 64, points.size())}; at.more(); at.Advance()) {
      const Floats draw = hn::ConvertTo(Tag(), hn::BitCast(integers, hn::ShiftRight<8>(turn)));
      const Mask keep = draw < Merit(LoadVectors(at, points), limits, sampling.range_power) * threshold_per_merit;
      marks |= BitsOf(keep) << (at.index - begin);
      turn = turn + hn::Set(words, static_cast<uint32_t>(kLanes * kGoldenStep));
    }
    if (kept + 64 > sample.size()) sample.Resize(kept + (kept / 4) + kChunkSize);
    for (; marks != 0; marks &= marks - 1, ++kept) {
      const size_t i = begin + std::countr_zero(marks);
      sample.x[kept] = points.x[i];
      sample.y[kept] = points.y[i];
      sample.z[kept] = points.z[i];
      sample.intensity[kept] = points.intensity[i];
      sample.time_s[kept] = points.time_s[i];
    }
  }
  sample.Resize(kept);
}

}  // namespace fleetlio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fleetlio {

HWY_EXPORT(Sample);

void RangeLimits::Declare(OptionTable& table) {
  table.AddNumber("lidar.min_range", min_m, "m", {0, 50},
                  "Nearer points are ignored: the robot itself, or its operator.");
  table.AddNumber("lidar.max_range", max_m, "m", {1, 500}, "Farther points are ignored.");
}

void SamplePoints(const Points& points, const RangeLimits& limits, const Sampling& sampling, Points& sample) {
  const CpuScope stage(Stage::kSample);
  HWY_DYNAMIC_DISPATCH(Sample)(points, limits, sampling, sample);
}

}  // namespace fleetlio
#endif
