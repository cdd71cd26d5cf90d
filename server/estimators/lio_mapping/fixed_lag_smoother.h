#pragma once

#include <optional>
#include <vector>

#include "server/estimators/smoothing/factors.h"

namespace fleetlio {

// How far the extrinsic that a smoother starts from may be off, as standard deviations.
struct ExtrinsicDoubt {
  double rotation_rad = 0.01;
  double translation_m = 0.02;
};

// The latest states, from the pivot on, with the IMU's readings between them and a prior that stands for all that came
// before (Ye et al. 2019, section IV-E). The LiDAR's factors come from outside, as they change with the pivot.
class FixedLagSmoother {
 public:
  // Without a doubt, the extrinsic is fixed.
  FixedLagSmoother(const Belief& start, const Pose& T_imu_lidar, const std::optional<ExtrinsicDoubt>& doubt);

  // State 0 is the pivot.
  const smoothing::Unknowns& unknowns() const { return unknowns_; }
  int newest() const { return static_cast<int>(imu_.size()); }

  void Append(const NavState& predicted, const Preintegration& imu);
  void Optimize(const std::vector<smoothing::Factor>& lidar);
  Belief NewestBelief(const std::vector<smoothing::Factor>& lidar) const;

  // Makes state 1 the pivot. The prior takes in only the LiDAR's factor for that state: the later sweeps will be
  // measured again from the new pivot, and must not count twice.
  void MarginalizePivot(const std::vector<smoothing::Factor>& lidar);

  void Serialize(Archive& archive) { archive(unknowns_, imu_, prior_origin_, prior_); }

 private:
  smoothing::Blocks WithExtrinsic(smoothing::Blocks blocks) const;
  // Those that involve no state after `last`.
  std::vector<smoothing::Factor> FactorsUpTo(int last, const std::vector<smoothing::Factor>& lidar) const;

  bool refine_extrinsic_;
  smoothing::Unknowns unknowns_;
  std::vector<Preintegration> imu_;
  smoothing::Unknowns prior_origin_;
  smoothing::LinearCost prior_;
};

}  // namespace fleetlio
