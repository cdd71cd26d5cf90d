#pragma once

#include <memory>
#include <optional>
#include <string>

#include "server/geometry/pose.h"
#include "server/geometry/time.h"

// What a track is told about maps, and what it says about them.
namespace fleetlio {

class SiteMap;

// A region to search, not a pose to trust: every heading is tried, and the tilt comes from gravity.
struct PoseHint {
  Pose T_map_imu;       // at the newest sweep, or at the first if there has been none
  double radius_m = 0;  // 0 means the option localization.hint_radius

  void Serialize(Archive& archive) { archive(T_map_imu, radius_m); }
};

struct MappingConfig {
  // Keeps keyframes and closes loops, so that the track can be saved as a map; with `site`, as that map's next version.
  bool record = false;
  std::shared_ptr<const SiteMap> site;  // the map to localise in, if any
  std::optional<PoseHint> hint;
};

enum class LocalizationStatus {
  kSearching,   // no fix yet
  kAmbiguous,   // several places fit; the search goes on
  kNotFound,    // no place fits; the search goes on
  kLocalized,   // the newest sweeps match the map
  kOutsideMap,  // the map has too little here, so the last fix is carried on by odometry
  kLost,        // the sweeps contradict the last fix, or odometry broke; the search has begun again
};

struct Localization {
  LocalizationStatus status = LocalizationStatus::kSearching;
  std::string reason;  // empty while localised
  // Of the last match against the map, or of the best place while searching.
  double inlier_fraction = 0;
  double residual_m = 0;

  void Serialize(Archive& archive) { archive(status, reason, inlier_fraction, residual_m); }
};

// T_map_odom has jumped, or earlier poses have moved in the map.
struct MapMoved {
  enum class Cause { kLoopClosed, kLocalized };

  Nanoseconds time_ns = 0;
  Cause cause = Cause::kLoopClosed;
  Pose T_map_odom;
};

struct MapPose {
  Nanoseconds time_ns = 0;
  Pose T_map_imu;
};

}  // namespace fleetlio
