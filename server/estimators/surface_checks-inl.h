// Whether a cell's points may stand for a surface, a cell in each lane. See lanes-inl.h for the guard.
#if defined(FLEETLIO_ESTIMATORS_SURFACE_CHECKS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef FLEETLIO_ESTIMATORS_SURFACE_CHECKS_INL_H_
#undef FLEETLIO_ESTIMATORS_SURFACE_CHECKS_INL_H_
#else
#define FLEETLIO_ESTIMATORS_SURFACE_CHECKS_INL_H_
#endif

#include "server/geometry/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::HWY_NAMESPACE {

// Whether a plane passes so close by the LiDAR that it may be no surface at all. The points of one beam lie on a cone,
// which looks like a perfect plane and would hold the sensor where it was.
HWY_INLINE Mask SeenEdgeOn(const Vectors& normal, const Vectors& ray) {
  constexpr float kHeightM = 0.5F;
  constexpr float kCosine = 0.1F;
  const Floats height = Dot(normal, ray);
  return height * height < hn::Min(All(kHeightM * kHeightM), All(kCosine * kCosine) * Dot(ray, ray));
}

// Whether the axis of least variance comes from the scene. It does in a flat patch, and in anything thicker than range
// noise: a trunk, a bush, a corner. In a scan line or a sliver the noise alone chooses it.
HWY_INLINE Mask HasRealNormal(const Variances& variances, float flatness) {
  constexpr float kLeastNoiseM = 0.01F;
  constexpr float kMostNoiseM = 0.04F;
  return hn::Or(variances.middle > All(flatness) * hn::Max(variances.least, All(kLeastNoiseM * kLeastNoiseM)),
                variances.least > All(kMostNoiseM * kMostNoiseM));
}

}  // namespace fleetlio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
