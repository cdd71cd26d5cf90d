#include "server/tracker/spin.h"

#include <cmath>
#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "server/tracker/spin.cc"
#include <hwy/foreach_target.h>

#include "server/geometry/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::HWY_NAMESPACE {

// The angle from the x axis in turns, from 0 to 1, to within a thousandth.
HWY_INLINE Floats Turns(Floats x, Floats y) {
  const Floats slope = hn::Min(hn::Abs(x), hn::Abs(y)) / hn::Max(hn::Max(hn::Abs(x), hn::Abs(y)), All(1e-9F));
  const Floats octant = slope * (All(0.125F) + All(0.0435F) * (All(1) - slope));
  const Floats quadrant = hn::IfThenElse(hn::Abs(y) > hn::Abs(x), All(0.25F) - octant, octant);
  const Floats half = hn::IfThenElse(x < All(0), All(0.5F) - quadrant, quadrant);
  return hn::IfThenElse(y < All(0), All(1) - half, half);
}

void Phases(const Spin& spin, Points& points) {
  const Floats per_point = All(1 / static_cast<float>(points.size()));
  for (Cursor at = Cursor::Over(points.size()); at.more(); at.Advance()) {
    const Floats x = at.Load(points.x.data());
    const Floats y = at.Load(points.y.data());
    const Floats across = All(spin.start_x) * y - All(spin.start_y) * x;
    Floats phase = Turns(All(spin.start_x) * x + All(spin.start_y) * y, spin.clockwise ? hn::Neg(across) : across);
    if (!spin.by_ring) {
      // Beams that fire together point different ways, so near the seam only the order tells start from end.
      const Floats ahead = phase - hn::Iota(Tag(), static_cast<float>(at.index)) * per_point;
      phase = hn::IfThenElse(ahead < All(-0.75F), All(1), hn::IfThenZeroElse(ahead > All(0.75F), phase));
    }
    // A point so far off that its products overflow has no angle.
    at.Store(hn::IfThenElseZero(phase >= All(0), phase), points.time_s.data());
  }
}

}  // namespace fleetlio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fleetlio {

HWY_EXPORT(Phases);

namespace {

constexpr size_t kMinPoints = 200;
// Several steps for each beam of a cloud that is ordered by ring; and steps longer than the beams' own offsets.
constexpr size_t kFineSteps = 1024;
constexpr size_t kCoarseSteps = 24;
constexpr double kSteadyShare = 0.9;
constexpr double kStillRad = 1e-3;

// How many turns the points make, anticlockwise, if nearly all steps go the same way. Otherwise 0.
double SteadyTurns(const Points& points, size_t steps) {
  const size_t stride = std::max<size_t>(points.size() / steps, 1);
  double angle[2] = {};
  double count[2] = {};
  for (size_t i = stride; i < points.size(); i += stride) {
    const Vector3d from = points[i - stride];
    const Vector3d to = points[i];
    const double step = std::atan2(from.cross(to).z(), from.head<2>().dot(to.head<2>()));
    if (std::abs(step) < kStillRad) continue;
    angle[step > 0 ? 1 : 0] += step;
    count[step > 0 ? 1 : 0] += 1;
  }
  const int way = count[1] > count[0] ? 1 : 0;
  const bool steady = count[way] >= kSteadyShare * (count[0] + count[1]) && (angle[0] + angle[1]) * angle[way] > 0;
  return steady ? angle[way] / (2 * std::numbers::pi) : 0;
}

}  // namespace

std::optional<Spin> FindSpin(const Points& points) {
  if (points.size() < kMinPoints) return std::nullopt;
  double turns = SteadyTurns(points, kFineSteps);
  if (turns == 0) turns = SteadyTurns(points, kCoarseSteps);
  if (std::abs(turns) < 0.5) return std::nullopt;
  const bool by_ring = std::abs(turns) > 2;
  // The highest beam may see nothing at the seam, but the lowest sees the ground there.
  const Vector3d first = points[0].normalized();
  const Vector3d last = points[points.size() - 1].normalized();
  const Vector2d start = (by_ring && last.z() < first.z() ? last : first).head<2>().normalized();
  return Spin{static_cast<float>(start.x()), static_cast<float>(start.y()), turns < 0, by_ring};
}

void SetPhases(const Spin& spin, Points& points) { HWY_DYNAMIC_DISPATCH(Phases)(spin, points); }

}  // namespace fleetlio
#endif
