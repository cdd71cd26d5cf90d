#pragma once

#include "server/base/archive.h"
#include "server/geometry/time.h"

namespace fleetlio {

// How far the sliding window moves for each update: twice its length, over a count of slices that grows as the overlap
// falls. Equations 7 and 8 of the paper, as reconstructed from its prose.
class AdaptiveStep {
 public:
  static constexpr int kMinSlices = 2;
  static constexpr int kMaxSlices = 25;

  // There is one more slice for each `overlap_per_slice` that the overlap lacks of 1.
  explicit AdaptiveStep(double overlap_per_slice) : overlap_per_slice_(overlap_per_slice) {}

  // Takes the overlap of the last update. A shortened step echoes: it is held for as many updates as it has slices,
  // unless the overlap falls further.
  void Observe(double overlap);

  int slices() const { return slices_; }

  // Into how many equal steps to divide the rest of a sweep, since one must end with it. They are no longer than the
  // slices ask for, unless that would make them shorter than the shortest step.
  int StepsIn(Nanoseconds remaining_ns, Nanoseconds window_ns) const;

  void Serialize(Archive& archive) { archive(slices_, echoes_); }

 private:
  double overlap_per_slice_;
  int slices_ = kMinSlices;
  int echoes_ = 0;  // updates for which the step is still held
};

}  // namespace fleetlio
