#pragma once

#include <Eigen/Geometry>
#include <cstddef>
#include <span>
#include <vector>

#include "client/recording/trajectory.h"

namespace fleetlio::cli {

// An estimate and the truth at the same instants.
struct PosePairs {
  std::vector<Eigen::Isometry3d> estimate;
  std::vector<Eigen::Isometry3d> truth;
  size_t interpolated = 0;  // Pairs for which the truth had no pose at that very time.
};

// Both are in time order. An estimated pose outside the truth, or in a gap of it above `max_gap_s`, is left out.
PosePairs PairByTime(std::span<const recording::StampedPose> estimate, std::span<const recording::StampedPose> truth,
                     double max_gap_s);

// Moves the estimate rigidly so that its positions are nearest to the truth's (Umeyama 1991, without scale).
void AlignEstimate(PosePairs& pairs);

double PathLength(std::span<const Eigen::Isometry3d> poses);

// Not numbers when there are no errors.
struct ErrorStatistics {
  double rmse;
  double mean;
  double median;
  double max;
};

struct PoseErrors {
  size_t count;
  ErrorStatistics translation_m;
  ErrorStatistics rotation_deg;
};

PoseErrors AbsoluteErrors(const PosePairs& pairs);

enum class StepUnit { kFrames, kMetres };

// Errors of the motion over consecutive steps, measured along the estimate (Sturm et al. 2012).
PoseErrors RelativeErrors(const PosePairs& pairs, double step, StepUnit unit);

}  // namespace fleetlio::cli
