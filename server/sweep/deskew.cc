#include "server/sweep/deskew.h"

#include <cmath>
#include <span>

#include "server/base/cpu_meter.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "server/sweep/deskew.cc"
#include <hwy/foreach_target.h>

#include "server/geometry/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::HWY_NAMESPACE {

std::pair<float, float> TimeBounds(const std::vector<float>& times) {
  Floats first = All(times[0]);
  Floats last = first;
  for (Cursor at = Cursor::Over(times.size()); at.more(); at.Advance()) {
    const Floats time = hn::IfThenElse(at.Inside(), at.Load(times.data()), first);
    first = hn::Min(first, time);
    last = hn::Max(last, time);
  }
  return {hn::GetLane(hn::MinOfLanes(Tag(), first)), hn::GetLane(hn::MaxOfLanes(Tag(), last))};
}

// Neighbouring points are close in time in every real layout, so the lanes blend only two or three knots between them.
// That is far cheaper than gathering a pose for each lane, and any other order is merely slower.
void BlendKnots(const Points& points, std::span<const FloatPose> knots, float first_s, float knots_per_s,
                Points& deskewed) {
  const Floats last_knot = All(static_cast<float>(knots.size() - 1));
  for (Cursor at = Cursor::Over(points.size()); at.more(); at.Advance()) {
    const Vectors point = LoadVectors(at, points);
    const Floats place =
        hn::Clamp((at.Load(points.time_s.data()) - All(first_s)) * All(knots_per_s), All(0), last_knot);
    const float latest = hn::GetLane(hn::MaxOfLanes(Tag(), place));
    Vectors blend{All(0), All(0), All(0)};
    for (int knot = static_cast<int>(hn::GetLane(hn::MinOfLanes(Tag(), place))); static_cast<float>(knot - 1) < latest;
         ++knot) {
      const Floats share = hn::Max(All(1) - hn::Abs(place - All(static_cast<float>(knot))), All(0));
      blend = blend + share * Apply(knots[knot], point);
    }
    StoreVectors(at, blend, deskewed);
  }
}

void ShiftByAge(const Vector3d& change, float target_time_s, Points& points) {
  const Vectors velocity = All(change);
  for (Cursor at = Cursor::Over(points.size()); at.more(); at.Advance()) {
    StoreVectors(at, LoadVectors(at, points) + (at.Load(points.time_s.data()) - All(target_time_s)) * velocity, points);
  }
}

}  // namespace fleetlio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fleetlio {

HWY_EXPORT(TimeBounds);
HWY_EXPORT(BlendKnots);
HWY_EXPORT(ShiftByAge);

namespace {

// At a turn a second, blending over this step shortens a 20 m ray by a millimetre.
constexpr float kKnotStepS = 0.003F;
constexpr int kMaxSteps = 128;

}  // namespace

void Deskew(const Points& points, Nanoseconds start_ns, const Motion& motion, const Pose& T_imu_lidar,
            const Pose& T_odom_target, Points& deskewed) {
  const CpuScope stage(Stage::kDeskew);
  deskewed.intensity = points.intensity;
  deskewed.time_s = points.time_s;
  deskewed.Resize(points.size());
  if (points.empty()) return;
  const auto [first_s, last_s] = HWY_DYNAMIC_DISPATCH(TimeBounds)(points.time_s);
  const float span_s = last_s - first_s;
  const int steps = span_s < 1e-6F ? 0 : static_cast<int>(std::min<float>(std::ceil(span_s / kKnotStepS), kMaxSteps));
  const float knots_per_s = steps == 0 ? 0 : static_cast<float>(steps) / span_s;
  const Pose T_target_odom = T_odom_target.Inverse();
  std::vector<FloatPose> knots;
  knots.reserve(steps + 1);
  for (int knot = 0; knot <= steps; ++knot) {
    const double time_s = first_s + (knot == 0 ? 0.0 : knot / static_cast<double>(knots_per_s));
    knots.emplace_back(T_target_odom * motion.At(start_ns + FromSeconds(time_s)) * T_imu_lidar);
  }
  HWY_DYNAMIC_DISPATCH(BlendKnots)(points, knots, first_s, knots_per_s, deskewed);
}

void ReviseVelocity(const Vector3d& change, double target_time_s, Points& points) {
  HWY_DYNAMIC_DISPATCH(ShiftByAge)(change, static_cast<float>(target_time_s), points);
}

}  // namespace fleetlio
#endif
