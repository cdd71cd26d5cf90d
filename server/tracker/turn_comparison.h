#pragma once

#include <span>

#include "server/tracker/lidar_odometry.h"

namespace fleetlio {

// What best explains the gyroscope's readings, given how the LiDAR really turned.
struct Explanation {
  enum class Kind {
    kNothingWrong,  // as far as this motion shows
    kReadsTooHigh,  // by the degrees in a radian
    kReadsTooLow,   // likewise
    kTimeOffset,
    kRotation,
    kUnexplained,
  };

  Kind kind = Kind::kNothingWrong;
  // Root mean squares.
  double lidar_radps = 0;
  double gyroscope_radps = 0;
  double misfit_radps = 0;

  Nanoseconds offset_ns = 0;                          // to add to the IMU's stamps
  Quaterniond R_imu_lidar = Quaterniond::Identity();  // that fits
  bool about_one_axis = false;                        // so that the rotation about that axis is a guess
};

Explanation CompareTurns(std::span<const LidarTurn> turns, ImuSpan imu, const Quaterniond& R_imu_lidar);

}  // namespace fleetlio
