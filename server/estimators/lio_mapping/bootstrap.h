#pragma once

#include <optional>
#include <vector>

#include "server/estimators/lio_mapping/hand_eye.h"
#include "server/estimators/registration.h"
#include "server/inertial/motion.h"

namespace fleetlio {

// LIO-mapping's initialisation when the extrinsic rotation is unknown (Ye et al. 2019, section VI-B). It tracks with
// the LiDAR alone until the robot has turned enough to give the rotation, and then aligns the IMU with that track.
class Bootstrap {
 public:
  // How well it finds the rotation.
  static constexpr double kRotationSigmaRad = 0.02;

  struct Result {
    Belief belief;  // at the last sweep's end, in a level frame
    Pose T_imu_lidar;
  };

  // `start` was found with the context's wrong rotation, so it serves only as a first guess of up and of the speed.
  Bootstrap(const EstimatorContext& context, const NavState& start);

  // The correction's pose takes the context's rotation at its word, and its health is kInitializing.
  Correction Track(const Sweep& sweep, ImuSpan imu);

  std::optional<Result> Align() const;

  void Serialize(Archive& archive) { archive(start_, map_, track_, imu_, hand_eye_, sweeps_, matched_); }

 private:
  Registration Locate(const Sweep& sweep, Nanoseconds middle_ns);
  void CompareRates();

  EstimatorContext context_;
  NavState start_;
  PlanePyramid map_;
  Motion track_;                // of the LiDAR, at the middles of the latest sweeps
  std::vector<ImuSample> imu_;  // from the first of those to the last sweep's end
  HandEye hand_eye_;
  uint32_t sweeps_ = 0;
  size_t matched_ = 0;  // sweeps in a row
};

}  // namespace fleetlio
