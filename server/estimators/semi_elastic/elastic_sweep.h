#pragma once

#include "server/estimators/planes.h"
#include "server/estimators/smoothing/square_root.h"
#include "server/inertial/motion.h"

namespace fleetlio {

// The motion, corrected to run between two other poses. The correction passes evenly from the one end's to the other's.
Motion Bend(Motion motion, const Pose& begin, const Pose& end);

// The continuous-time point-to-plane cost, of a step of the motion's first pose and one of its last, by which Bend
// moves each point according to its time. The points are deskewed to the last pose, and count time from `start_ns`.
// The planes hold their distances there.
smoothing::LinearCost ElasticCost(const Points& points, Nanoseconds start_ns, const Motion& motion,
                                  const Planes& planes);

}  // namespace fleetlio
