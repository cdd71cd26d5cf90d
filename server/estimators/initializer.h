#pragma once

#include <span>

#include "server/estimators/estimator.h"

namespace fleetlio {

// How much data Initialize should be given. It works with less, down to one sweep, but finds gravity less well.
inline constexpr Nanoseconds kInitializationNs = 900'000'000;

struct Initialization {
  // At the first sweep's start, at the origin of a level frame.
  Belief start;
  bool at_rest = false;
  // Whether the sweeps agreed with each other. If not, `start` is only the IMU's guess of a robot at rest.
  bool matched = false;
};

// Finds velocity, gravity and the gyroscope's bias from the first sweeps of a segment, at rest or in motion. Every
// estimator starts from the result and then gets those same sweeps, so that they have their poses too.
Initialization Initialize(std::span<const Sweep> sweeps, ImuSpan imu, const EstimatorContext& context);

}  // namespace fleetlio
