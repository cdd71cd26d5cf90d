#pragma once

#include "server/estimators/evidence.h"
#include "server/mapping/probe.h"
#include "server/mapping/site_map.h"

namespace fleetlio {

// Where a probe is in a map.
struct Placement {
  Pose T_map_probe;
  Matrix6d covariance = Matrix6d::Zero();  // of Pose::Plus's step

  // For a pose that may be off by about this much, mostly in position and heading.
  static Placement Roughly(const Pose& T_map_probe, double doubt_m);

  void Serialize(Archive& archive) { archive(T_map_probe, covariance); }
};

struct Fit {
  Placement placement;
  Evidence evidence;
  double agreement = 0;  // the share of the landmarks that lie on the map's surfaces

  void Serialize(Archive& archive) { archive(placement, evidence, agreement); }
};

// Corrects a prior by matching the probe to the map's planes; it reaches about a metre. Along a direction that the
// scene does not constrain, the prior stands.
Fit FitToMap(const Probe& probe, const Placement& prior, const SiteMap& map);

}  // namespace fleetlio
