#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "server/geometry/pose.h"
#include "server/mapping/localization.h"

namespace fleetlio {

inline constexpr size_t kMaxLidars = 8;

struct LidarConfig {
  std::string name;
  // As the client gave it: the tracker checks and normalises it.
  std::optional<Pose> T_imu_lidar;
};

// The outputs besides corrected states and diagnostics.
struct OutputChoice {
  bool predicted_states = false;
  bool map_deltas = false;
  double registered_sweep_resolution_m = 0;  // 0 means none
};

struct TrackConfig {
  std::string estimator;   // empty means the default
  std::string map_plugin;  // likewise
  std::vector<std::pair<std::string, std::string>> options;
  std::vector<LidarConfig> lidars;  // empty means one of unknown mounting
  OutputChoice outputs;
  MappingConfig mapping;
};

enum class PointTimes {
  kAbsent,    // or unusable
  kConstant,  // the cloud is of one instant, or has been deskewed
  kPerPoint,
};

// What came with a cloud besides its points.
struct CloudHints {
  std::string_view lidar;
  std::string_view frame_id;
  std::span<const std::string_view> field_names;
  PointTimes times = PointTimes::kPerPoint;
};

}  // namespace fleetlio
