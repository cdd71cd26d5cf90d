#pragma once

#include <string>
#include <vector>

#include "server/estimators/estimator.h"
#include "server/estimators/planes.h"

namespace fleetlio {

// The options of an estimator that matches points to planes through their nearest neighbours in a map.
struct NeighborMatching {
  double cell_size_m = 1;
  int neighbors = 20;
  double point_variance = 0.001;
  double gate_m = 0.3;
  int max_iterations = 6;

  void Declare(OptionTable& table, const std::string& estimator);
  // Its points are at least that part of a cell apart.
  Map MakeMap(const EstimatorContext& context, double spacing_cells) const;
};

struct NeighborSearch {
  int neighbors = 20;
  int min_neighbors = 20;  // with fewer in reach there is no plane
  double radius_m = 1.5;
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

// Multiplies the weights of flat neighbourhoods by 1 / point_variance, and takes away the others' planes. Neighbours
// along one line, as on a distant ring, fit any plane through it, so they need some planarity too.
void KeepFlatPlanes(const NeighborShapes& shapes, double max_deviation_m, float min_planarity, double point_variance,
                    Planes& planes);

}  // namespace fleetlio
