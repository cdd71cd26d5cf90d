#pragma once

#include "server/inertial/state.h"

namespace fleetlio {

// Raises the IMU's noise above its setting while the LiDAR's corrections are larger than the filter expects, and lets
// it sink back. So one setting serves a good IMU, which can carry a robot through a tunnel, and a shaken or badly
// calibrated one, which must not overrule the LiDAR.
class ImuTrust {
 public:
  ImuNoise Adjust(ImuNoise noise) const;
  void Learn(const Belief& prior, const Belief& posterior);

  void Serialize(Archive& archive) { archive(gyroscope_scale_, accelerometer_scale_); }

 private:
  double gyroscope_scale_ = 1;
  double accelerometer_scale_ = 1;
};

}  // namespace fleetlio
