#pragma once

#include <vector>

#include "server/estimators/lio_mapping/feature_planes.h"
#include "server/estimators/lio_mapping/fixed_lag_smoother.h"

namespace fleetlio {

struct WindowSettings {
  int optimized_sweeps = 4;  // after the pivot
  int earlier_sweeps = 8;    // in the local map alone: the pivot's, and those before it
  int keypoints = 500;
  int max_iterations = 4;
};

// LIO-mapping's tightly coupled odometry (Ye et al. 2019, section IV). It sees only its window, so its frame is level
// but drifts in position and heading.
class WindowOdometry {
 public:
  struct Step {
    Belief belief;
    Evidence evidence;  // of the new sweep against the local map
    Pose T_last_lidar;  // the LiDAR's motion since the last sweep
  };

  WindowOdometry(const WindowSettings& settings, const FeatureMatching& matching, const EstimatorContext& context,
                 FixedLagSmoother smoother);

  const NavState& state() const { return smoother_.unknowns().states.back(); }
  const Pose& T_imu_lidar() const { return smoother_.unknowns().T_imu_lidar; }

  // The features are in the LiDAR's frame at the predicted state's time.
  Step Add(const Points& features, const NavState& predicted, const Preintegration& imu);

  void Serialize(Archive& archive) { archive(smoother_, optimized_, earlier_); }

 private:
  struct EarlierSweep {
    Points features;
    Pose T_pivot_lidar;

    void Serialize(Archive& archive) { archive(features, T_pivot_lidar); }
  };

  struct Measurement {
    smoothing::RelativeSweep sweep;
    FeaturePlanes planes;
  };

  Pose LidarInPivot(int state) const;
  std::vector<Measurement> Measure(Map& local_map) const;
  std::vector<smoothing::Factor> LidarFactors(std::vector<Measurement>& measurements) const;
  void Slide(const std::vector<smoothing::Factor>& lidar);

  WindowSettings settings_;
  FeatureMatching matching_;
  EstimatorContext context_;
  FixedLagSmoother smoother_;
  std::vector<Points> optimized_;  // the features of states 1 and on
  std::vector<EarlierSweep> earlier_;
};

}  // namespace fleetlio
