#include "server/estimators/as_lio/adaptive_step.h"

#include <algorithm>
#include <cmath>

namespace fleetlio {

void AdaptiveStep::Observe(double overlap) {
  const double lacking = std::ceil((1 - overlap) / overlap_per_slice_);
  const int wanted = static_cast<int>(std::clamp<double>(lacking + 1, kMinSlices, kMaxSlices));
  if (--echoes_ > 0 && wanted <= slices_) return;
  slices_ = echoes_ = wanted;
}

int AdaptiveStep::StepsIn(Nanoseconds remaining_ns, Nanoseconds window_ns) const {
  if (window_ns == 0) return 1;
  // Earlier steps were rounded to nanoseconds, which must not add one.
  constexpr double kRounding = 1e-3;
  const double steps_per_slice = ToSeconds(remaining_ns) / ToSeconds(2 * window_ns);
  const double wanted = std::ceil((steps_per_slice * slices_) - kRounding);
  return std::max(1, static_cast<int>(std::min(wanted, steps_per_slice * kMaxSlices)));
}

}  // namespace fleetlio
