#pragma once

#include <span>

#include "server/inertial/motion.h"
#include "server/inertial/state.h"

namespace fleetlio {

// A state at the origin and at rest at `from_ns`, turned so that the interval's mean specific force points up. That is
// level unless the platform is accelerating.
NavState LevelByMeanForce(ImuSpan imu, Nanoseconds from_ns, Nanoseconds to_ns, const Vector3d& gyroscope_bias);

// Corrects the velocity and gravity of `start` so that the IMU, integrated from it, best passes through the positions
// of the poses, which are in the same frame. Gravity keeps its length, and stays put where the poses say little.
NavState FitVelocityAndGravity(const NavState& start, ImuSpan imu, std::span<const TimedPose> poses);

// The same state, seen from a frame with the same origin in which its gravity points straight down.
NavState Leveled(const NavState& state);

}  // namespace fleetlio
