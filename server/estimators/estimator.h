#pragma once

#include <optional>
#include <vector>

#include "server/estimators/evidence.h"
#include "server/inertial/state.h"
#include "server/map/map.h"
#include "server/sweep/sampling.h"
#include "server/sweep/sweep.h"

namespace fleetlio {

enum class Health { kInitializing, kTracking, kDegraded, kLost };

// The result of one LiDAR update.
struct Correction {
  Belief belief;
  Health health = Health::kInitializing;
  Evidence evidence;
  std::optional<double> overlap;    // from estimators that measure it
  std::optional<Pose> T_imu_lidar;  // from estimators that refine it
  // One standard deviation of how far the robot has slid along a weak direction, with the map that it made on the way.
  // The belief, being relative to that map, leaves it out.
  Vector3d slide_m = Vector3d::Zero();
};

// What is the same whichever estimator runs.
struct EstimatorContext {
  const FleetlioMapPlugin* map_plugin = nullptr;
  Pose T_imu_lidar;
  ImuNoise imu_noise;
  RangeLimits range;
  MapLimits map_limits;

  Map MakeMap(const FleetlioMapConfig& config) const { return {*map_plugin, config, map_limits}; }

  void Declare(OptionTable& table) {
    imu_noise.Declare(table);
    range.Declare(table);
    map_limits.Declare(table);
  }
};

// One method of LiDAR-inertial odometry, over one unbroken segment of a track. It is a synchronous function of its
// input: no clock, no I/O and no thread of its own.
//
// An implementation E has `E::Options` with `Declare(OptionTable&)`, the constants `E::kName` and `E::kDescription`, a
// constructor `E(const Options&, const EstimatorContext&, const Belief& start)`, and a line in catalog.cc.
class Estimator {
 public:
  virtual ~Estimator() = default;

  // Appends at least one correction, in rising time, the last at the sweep's end.
  //
  // The first sweep begins at the start's time, and each later one ends after the one before. Sweeps may be empty, and
  // may overlap or leave gaps. `imu` is in SI units on the LiDAR's clock, and runs from before the previous sweep's
  // start to this one's end, as far as the robot has sent it.
  virtual void Update(const Sweep& sweep, ImuSpan imu, std::vector<Correction>& corrections) = 0;

  // The map whose changes clients follow.
  virtual Map& working_map() = 0;

  // An estimator that was made with the same options and context, and then reads what another wrote, goes on exactly as
  // that one would.
  virtual void Serialize(Archive& archive) = 0;
};

}  // namespace fleetlio
