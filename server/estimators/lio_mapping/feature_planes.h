#pragma once

#include "server/estimators/estimator.h"
#include "server/estimators/neighbor_planes.h"

namespace fleetlio {

// How LIO-mapping compares planar features with a map of them, in the local window and in the refinement alike.
struct FeatureMatching {
  int neighbors = 8;
  double spacing_m = 0.2;  // of the map's points
  double point_sigma_m = 0.05;

  Map MakeMap(const EstimatorContext& context) const;
};

// Some features of one sweep, each with a plane through its nearest neighbours in a map: the paper's measurements m.
class FeaturePlanes {
 public:
  FeaturePlanes(const FeatureMatching& matching, Points features);

  // Finds the planes, unless the last call did so from nearly the same pose.
  void Match(const Map& map, const Pose& T_map_features);

  // The cost under Cauchy's loss.
  PoseEquations Linearize(const Pose& T_map_features);

  // At the pose that was last linearised.
  Evidence Weigh(int iterations) const { return WeighEvidence(planes_.normal, planes_.distance, iterations); }

 private:
  FeatureMatching matching_;
  Points features_;
  Planes planes_;
  std::optional<Pose> matched_at_;
};

}  // namespace fleetlio
