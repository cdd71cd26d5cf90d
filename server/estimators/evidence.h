#pragma once

#include <optional>
#include <vector>

#include "server/geometry/points.h"

namespace fleetlio {

// A point nearer than this to its surface agrees with the map. One figure for every estimator keeps their evidence
// comparable.
inline constexpr float kInlierDistanceM = 0.15F;

// How well a sweep matched the map.
struct Evidence {
  int tried = 0;          // points
  int found = 0;          // of those, with a surface in reach
  int inliers = 0;        // of those, close to it
  double residual_m = 0;  // root mean square, of the inliers
  int iterations = 0;
  std::optional<Vector3d> weak_direction;  // in odom

  double inlier_share() const { return tried == 0 ? 0 : static_cast<double>(inliers) / tried; }

  void Serialize(Archive& archive) { archive(tried, found, inliers, residual_m, iterations, weak_direction); }
};

// `normals` are those of the map's surfaces, zero where a point found none, and `distances` the points' from them.
Evidence WeighEvidence(const Normals& normals, const std::vector<float>& distances, int iterations);

// A surface constrains a direction only if its normal has at least this share of it. Less may be the normal's noise,
// which over thousands of points would add up to a constraint that is not there.
inline constexpr float kFacingCosine = 0.35F;

// Under this share of facing surfaces, the noise of all the others outweighs them, and should be left out.
inline constexpr double kTrustedShare = 0.03;

struct WeakDirection {
  Vector3d axis;
  // So few surfaces face it that they are likelier to be bad fits than anything that is there.
  bool unconstrained;
};

// The axes of the normals' scatter along which too few surfaces face, the weakest first: none in a street, one in a
// tunnel, two on open ground.
std::vector<WeakDirection> WeakDirections(const Normals& normals, double min_facing_share);

}  // namespace fleetlio
