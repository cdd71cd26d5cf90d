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

template <int kSize = 6>
class EquationLanes {
 public:
  HWY_INLINE EquationLanes() {
    for (Floats& sum : sums_) sum = All(0);
  }

  // Adds weight * distance^2 / 2, where the distance is measured along `normal` to a point that lies `arm` from the
  // pose's position and was seen `age_s` before the pose's time.
  HWY_INLINE void Add(const Vectors& arm, const Vectors& normal, Floats distance, Floats weight,
                      Floats age_s = All(0)) {
    const Vectors moment = Cross(arm, normal);
    const Vectors drift = hn::Neg(age_s) * normal;
    const Floats row[] = {moment.x, moment.y, moment.z, normal.x, normal.y, normal.z, drift.x, drift.y, drift.z};
    int sum = 0;
#pragma GCC unroll 9
    for (int i = 0; i < kSize; ++i, ++sum) {
      const Floats weighted = weight * row[i];
#pragma GCC unroll 9
      for (int j = i; j < kSize; ++j, ++sum) sums_[sum] = hn::MulAdd(weighted, row[j], sums_[sum]);
      sums_[sum] = hn::MulAdd(weighted, distance, sums_[sum]);
    }
  }

  HWY_INLINE Equations<kSize> Sum() const {
    Equations<kSize> equations;
    int sum = 0;
    for (int i = 0; i < kSize; ++i) {
      for (int j = i; j < kSize; ++j) equations.information(i, j) = equations.information(j, i) = Total(sums_[sum++]);
      equations.gradient[i] = Total(sums_[sum++]);
    }
    return equations;
  }

 private:
  Floats sums_[kSize * (kSize + 3) / 2];  // the upper triangle of [information | gradient], row by row
};

}  // namespace fleetlio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
