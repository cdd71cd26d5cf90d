// The sums of a Gauss-Newton step, a point in each lane. See lanes-inl.h for the guard.
#if defined(FLEETLIO_ESTIMATORS_EQUATIONS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef FLEETLIO_ESTIMATORS_EQUATIONS_INL_H_
#undef FLEETLIO_ESTIMATORS_EQUATIONS_INL_H_
#else
#define FLEETLIO_ESTIMATORS_EQUATIONS_INL_H_
#endif

#include "server/estimators/iterated_update.h"
#include "server/geometry/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fleetlio::HWY_NAMESPACE {

class EquationLanes {
 public:
  HWY_INLINE EquationLanes() {
    for (Floats& sum : sums_) sum = All(0);
  }

  // Adds weight * distance^2 / 2, where the distance is measured along `normal` to a point that lies `arm` from the
  // pose's position.
  HWY_INLINE void Add(const Vectors& arm, const Vectors& normal, Floats distance, Floats weight) {
    const Vectors moment = Cross(arm, normal);
    const Floats row[7] = {moment.x, moment.y, moment.z, normal.x, normal.y, normal.z, distance};
    int sum = 0;
#pragma GCC unroll 6
    for (int i = 0; i < 6; ++i) {
      const Floats weighted = weight * row[i];
#pragma GCC unroll 7
      for (int j = i; j < 7; ++j, ++sum) sums_[sum] = hn::MulAdd(weighted, row[j], sums_[sum]);
    }
  }

  HWY_INLINE PoseEquations Equations() const {
    PoseEquations equations;
    int sum = 0;
    for (int i = 0; i < 6; ++i) {
      for (int j = i; j < 6; ++j) equations.information(i, j) = equations.information(j, i) = Total(sums_[sum++]);
      equations.gradient[i] = Total(sums_[sum++]);
    }
    return equations;
  }

 private:
  Floats sums_[27];  // the upper triangle of [information | gradient], row by row
};

}  // namespace fleetlio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
