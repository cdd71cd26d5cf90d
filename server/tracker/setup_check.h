#pragma once

#include <optional>
#include <span>
#include <vector>

#include "server/tracker/time_offset.h"
#include "server/tracker/turn_comparison.h"

namespace fleetlio {

// Looks for a mistake in the set-up by comparing the gyroscope with the LiDAR's own rotation. That takes an odometry of
// its own, so it is done only while tracking goes badly, and ever more rarely when nothing comes of it.
class SetupCheck {
 public:
  // How far back the IMU samples that it is given should reach.
  static constexpr Nanoseconds kReachNs = 4'000'000'000;

  // Which mistakes the caller will put right.
  struct Freedom {
    bool unit;
    bool offset;
  };

  // What the caller is to change.
  struct Remedy {
    bool switch_unit = false;
    Nanoseconds offset_ns = 0;
  };

  SetupCheck(Freedom freedom, DiagnosticLog& log) : freedom_(freedom), log_(&log) {}

  // Returns whether it is time to call Examine.
  bool Observe(const Sweep& sweep, const Correction& correction, const std::optional<TurnResidual>& turn,
               const RangeLimits& range);
  // Reports what it finds in the sweeps that it has observed.
  std::optional<Remedy> Examine(ImuSpan imu, bool in_degrees, const EstimatorContext& context);
  // The same for the sweeps of a start that went badly.
  std::optional<Remedy> ExamineStart(std::span<const Sweep> sweeps, ImuSpan imu, bool in_degrees,
                                     const EstimatorContext& context);

  // After a break in the input.
  void Restart();

  bool extrinsic_is_wrong() const { return extrinsic_is_wrong_; }

  void Serialize(Archive& archive) {
    archive(trouble_, agreed_turn_rad_, extrinsic_is_wrong_, samples_, examined_ns_, rest_sweeps_, next_rest_sweeps_);
  }

 private:
  void Keep(const Sweep& sweep, const RangeLimits& range);
  std::optional<Remedy> ActOn(const Explanation& found, bool in_degrees, const Pose& T_imu_lidar);
  std::optional<Remedy> ActOnUnit(const Explanation& found, bool in_degrees);

  Freedom freedom_;
  DiagnosticLog* log_;
  double trouble_ = 0;          // the share of recent sweeps that went badly
  double agreed_turn_rad_ = 0;  // how far the two sensors have turned together, which proves the gyroscope's unit
  bool extrinsic_is_wrong_ = false;
  std::vector<Sweep> samples_;
  Nanoseconds examined_ns_ = 0;  // how much of the samples
  int rest_sweeps_ = 0;
  int next_rest_sweeps_ = 0;
};

}  // namespace fleetlio
