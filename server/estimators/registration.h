#pragma once

#include "server/estimators/plane_pyramid.h"

namespace fleetlio {

// Corrects a prior by matching a sweep to the pyramid, as often as the pose moves far enough to change the matches. The
// points were deskewed with the prior's motion to the IMU's frame at `end_s` of their sweep, and come back deskewed
// with the corrected velocity. Along a direction that the scene does not constrain, the prior stands. `planes` is
// working space.
Registration RegisterSweep(const Belief& prior, Points& points, double end_s, const PlanePyramid& pyramid,
                           Planes& planes);

// The same for points that are taken to be of one instant.
Registration Register(const Belief& prior, Points points, const PlanePyramid& pyramid, Planes& planes);

// The belief with room for a pose and velocity that are well off: a match from it searches about a metre around.
Belief Doubted(Belief belief);

}  // namespace fleetlio
