#pragma once

#include <vector>

#include "server/estimators/evidence.h"
#include "server/estimators/iterated_update.h"
#include "server/geometry/points.h"

namespace fleetlio {

// A plane of the map for each point of a sweep: those x in odom with normal . (x - origin) + offset = 0.
struct Planes {
  Vector3d origin = Vector3d::Zero();
  Normals normal;  // zero where the point found no plane
  std::vector<float> offset;
  std::vector<float> weight;    // of the point's distance, in 1/m^2; zero leaves the point out
  std::vector<float> distance;  // signed, at the pose that was last linearised

  void Resize(size_t size);
};

// What matching some points to a map came to.
struct Registration {
  Belief belief;
  Evidence evidence;
};

// How a point's weight falls with its distance.
struct PlaneLoss {
  float gate_m = 1e3;  // farther points are left out
  // Cauchy's loss halves the weight at this many standard deviations, widened by `slack_m` for a pose still in doubt.
  float cauchy_sigmas = 1e6;
  float slack_m = 0;
};

// The point-to-plane cost at a pose. Also sets `planes.distance`.
PoseEquations LinearizePlanes(const Points& points, const Pose& T_odom_points, const PlaneLoss& loss, Planes& planes);

// The same for points that were deskewed to the time `pose_time_s` of their sweep, and so move with the velocity.
MotionEquations LinearizeMovingPlanes(const Points& points, const Pose& T_odom_points, double pose_time_s,
                                      const PlaneLoss& loss, Planes& planes);

// For each of the WeakDirections, turns every plane that does not really face it about its point until it is parallel
// to it, so that it no longer says anything about motion that way. Those that do face it are left out if there is only
// a handful.
void DisregardWeakDirections(double min_facing_share, const Points& points, const Pose& T_odom_points, Planes& planes);

}  // namespace fleetlio
