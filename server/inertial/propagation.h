#pragma once

#include "server/inertial/motion.h"
#include "server/inertial/state.h"

namespace fleetlio {

// One midpoint step between two samples. It runs backwards in time as well.
NavState Integrate(const NavState& state, const ImuSample& from, const ImuSample& to);

// The motion over an interval that holds the state's time, integrated both ways from the state.
Motion MotionThrough(const NavState& state, ImuSpan imu, Nanoseconds from_ns, Nanoseconds to_ns);

struct Prediction {
  Belief belief;
  Motion motion;  // from the old belief to the new one
};

// Carries a belief forward to `to_ns`.
Prediction Propagate(const Belief& belief, ImuSpan imu, Nanoseconds to_ns, const ImuNoise& noise);

}  // namespace fleetlio
