#pragma once

#include <optional>
#include <string>
#include <variant>

#include "server/estimators/estimator.h"
#include "server/mapping/localization.h"

// What a track gives out. state.proto describes each field.
namespace fleetlio {

struct TrackState {
  NavState state;
  Vector3d angular_velocity = Vector3d::Zero();
  Matrix6d covariance = Matrix6d::Zero();  // in ROS order: position, then rotation
  Health health = Health::kInitializing;
  std::string health_reason;
  uint32_t segment = 0;
  std::optional<Evidence> match;  // absent in predicted states
  std::optional<double> overlap;
  std::optional<Pose> T_imu_lidar;
  std::optional<Pose> T_map_odom;
  std::optional<Localization> localization;  // with a site's map

  bool corrected() const { return match.has_value(); }

  void Serialize(Archive& archive) {
    archive(state, angular_velocity, covariance, health, health_reason, segment, match, overlap, T_imu_lidar,
            T_map_odom, localization);
  }
};

struct MapDelta {
  uint64_t revision = 0;
  bool cleared = false;
  MapChange change;
};

struct RegisteredSweep {
  Nanoseconds time_ns = 0;
  Vector3d origin = Vector3d::Zero();  // whole metres in odom
  Points points;                       // as offsets from the origin
};

using TrackOutput = std::variant<TrackState, MapDelta, RegisteredSweep, MapMoved>;

}  // namespace fleetlio
