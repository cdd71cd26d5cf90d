#pragma once

#include <vector>

#include "server/estimators/planes.h"
#include "server/map/map.h"

namespace fleetlio {

struct NeighborSearch {
  int neighbors = 20;
  int min_neighbors = 20;  // with fewer in reach there is no plane
  double radius_m = 1.5;
  bool through_nearest = false;  // the plane passes through the nearest neighbour, not the centroid
};

// What each point's neighbours looked like, from which an estimator sets the weights.
struct NeighborShapes {
  std::vector<float> planarity;  // (s2 - s3) / s1, of the standard deviations s1 >= s2 >= s3
  std::vector<float> nearest_m;
  std::vector<float> deviation_m;  // the farthest neighbour's distance from the plane through the centroid
};

// Fits a plane to each point's nearest neighbours in the map. The weight is 1 where there is a plane, and 0 elsewhere.
void FitNeighborPlanes(const Map& map, const Points& points, const Pose& T_odom_points, const NeighborSearch& search,
                       Planes& planes, NeighborShapes& shapes);

// Multiplies each weight by omega_p^2 / point_variance (in m^2). The factor omega_p, at most 1, is that by which SR-LIO
// and Semi-Elastic LIO scale a residual: it trusts flat neighbourhoods and, a little, near ones.
void WeighByPlanarity(const NeighborShapes& shapes, double point_variance, Planes& planes);

}  // namespace fleetlio
