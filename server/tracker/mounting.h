#pragma once

#include <absl/status/statusor.h>

#include <optional>
#include <string>
#include <vector>

#include "server/base/diagnostics.h"
#include "server/base/options.h"
#include "server/geometry/points.h"
#include "server/tracker/input.h"

namespace fleetlio {

// At least one LiDAR, with unit quaternions. Refuses names that repeat, and transforms that are not rigid.
absl::StatusOr<std::vector<LidarConfig>> CheckLidars(std::vector<LidarConfig> lidars);

// As --extrinsic takes it.
std::string FormatExtrinsic(const Pose& T_imu_lidar);

// LiDARs with an IMU built in, whose mounting the maker has published.
enum class Preset { kAuto, kNone, kAvia, kMid360, kHorizon, kOusterSensor, kOusterLidar, kUnitree };

void DeclarePreset(OptionTable& table, Preset& preset);

// Finds the first LiDAR's T_imu_lidar: the client's, else a factory preset, else identity.
class Mounting {
 public:
  Mounting(const std::vector<LidarConfig>& lidars, Preset preset, DiagnosticLog& log);

  // The first of each counts.
  void NoteImu(std::string_view frame_id);
  void NoteCloud(const CloudHints& hints);

  // Needs both notes. It is identity until a sweep has had enough points to tell the models apart, and then final.
  Pose Settle(const Points& points);

  void Serialize(Archive& archive) { archive(T_imu_lidar_, imu_frame_, lidar_frame_, maker_); }

 private:
  enum class Maker { kUnknown, kLivox, kOuster, kUnitree };

  static Maker MakerOf(std::string_view frame_id);
  Preset Recognise(const Points& points) const;
  void ReportIdentity(std::string_view lidar);

  Preset preset_;
  DiagnosticLog* log_;
  std::optional<Pose> T_imu_lidar_;
  std::optional<std::string> imu_frame_;
  std::optional<std::string> lidar_frame_;
  Maker maker_ = Maker::kUnknown;
};

}  // namespace fleetlio
