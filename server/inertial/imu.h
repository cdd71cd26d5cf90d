#pragma once

#include <span>
#include <vector>

#include "server/base/archive.h"
#include "server/base/options.h"
#include "server/geometry/algebra.h"
#include "server/geometry/time.h"

namespace fleetlio {

inline constexpr double kStandardGravity = 9.80665;

struct ImuSample {
  Nanoseconds time_ns = 0;
  Vector3d acceleration = Vector3d::Zero();      // specific force, m/s^2
  Vector3d angular_velocity = Vector3d::Zero();  // rad/s

  void Serialize(Archive& archive) { archive(time_ns, acceleration, angular_velocity); }
};

// At least one sample, in strictly rising time.
using ImuSpan = std::span<const ImuSample>;

// Interpolates between samples, and holds the first and last beyond them.
ImuSample ImuAt(ImuSpan imu, Nanoseconds time_ns);

// The samples inside an interval, with one made for each of its ends. An empty interval gives one sample.
std::vector<ImuSample> ImuBetween(ImuSpan imu, Nanoseconds from_ns, Nanoseconds to_ns);

// In the units of a data sheet. The defaults are several times a consumer part's, to cover vibration and scale error.
struct ImuNoise {
  double gyroscope = 2e-3;
  double accelerometer = 2e-2;
  double gyroscope_bias_walk = 1e-4;
  double accelerometer_bias_walk = 1e-3;

  // What one step of integration adds to each axis, in rad^2 and (m/s)^2: white noise, and the motion that a slow
  // IMU or a gap misses between its samples.
  double RotationVariance(double step_s) const;
  double VelocityVariance(double step_s) const;

  void Declare(OptionTable& table);
};

}  // namespace fleetlio
