#pragma once

#include <string>

#include "server/sweep/sampling.h"
#include "server/sweep/sweep.h"
#include "server/sweep/voxel_filter.h"

namespace fleetlio {

// How a sweep's points are thinned: to a budget, then by voxels for the map, then to a budget for matching.
struct Thinning {
  int points = 6000;
  double voxel_size_m = 0.25;
  int keypoints = 1000;

  void Declare(OptionTable& table, const std::string& estimator);
};

// A LiDAR's sweeps, sampled, as a stream that can be cut at any time. The times of the points that it gives out count
// from the start of the latest sweep.
class PointStream {
 public:
  PointStream(const Thinning& thinning, const RangeLimits& range, Nanoseconds start_ns)
      : thinning_(thinning), range_(range), cut_ns_(start_ns) {}

  // The sweep before must have been cut to its end.
  void Add(const Sweep& sweep);

  bool exhausted() const { return exhausted_; }
  Nanoseconds remaining_ns() const { return latest_.end_ns - cut_ns_; }

  // Takes the first of `parts` equally long parts of what is left, and returns the time of its end. Every point is
  // given out once. A sweep without points, or with points of one instant, has only one part.
  Nanoseconds Cut(int parts, Points& part);

  // The points from `from_ns` to the last cut once more, as far as they are of the last two sweeps.
  void Recall(Nanoseconds from_ns, Points& points) const;

  // Leaves one point of a deskewed part in each voxel, and picks from those the part's share of a sweep's keypoints.
  void Thin(Points& part, Points& keypoints);

  // Between sweeps only.
  void Serialize(Archive& archive) { archive(latest_, cut_ns_, sweeps_); }

 private:
  Thinning thinning_;
  RangeLimits range_;
  VoxelFilter filter_;
  Sweep latest_;
  Sweep previous_;
  Nanoseconds cut_ns_;
  float cut_s_ = 0;  // the points of the latest sweep before this time have been given out
  bool exhausted_ = true;
  uint32_t sweeps_ = 0;
};

}  // namespace fleetlio
