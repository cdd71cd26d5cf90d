#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "server/estimators/catalog.h"
#include "server/estimators/initializer.h"
#include "server/tracker/imu_history.h"
#include "server/tracker/publisher.h"
#include "server/tracker/saturation.h"
#include "server/tracker/setup_check.h"
#include "server/tracker/synchronizer.h"
#include "server/tracker/time_offset.h"

namespace fleetlio {

struct OdometryOptions {
  ImuUnits units;
  bool estimate_time_offset = true;
  double start_window_s = ToSeconds(kInitializationNs);
  double max_lost_s = 2;

  void Declare(OptionTable& table);
};

// Runs an estimator over a track's steps, one segment after another, and learns about the sensors as it goes.
class Odometry {
 public:
  // The recipe, the publisher and the log must outlive it.
  Odometry(const OdometryOptions& options, const EstimatorRecipe& recipe, const EstimatorContext& context,
           Publisher& publisher, DiagnosticLog& log);

  // For the segments that start from now on.
  void set_mounting(const Pose& T_imu_lidar) { T_imu_lidar_ = T_imu_lidar; }
  // How far beyond a sweep's end its step's IMU samples must reach.
  Nanoseconds lead_ns() const { return -offset_.ns(); }

  // Leaves in the step a sweep whose memory can be used again.
  void Add(Step& step);
  // Starts from the sweeps that are still held, however few.
  void Finish();

  // Publishes predicted states up to a time, from the last step's samples and those that follow them.
  void Predict(std::span<const ImuSample> upcoming, Nanoseconds until_ns);

  // Of the newest segment; null before the first.
  const Map* working_map() const { return estimator_ ? &estimator_->working_map() : nullptr; }

  void Serialize(Archive& archive);

 private:
  // Whether a segment can start from these sweeps.
  bool AreEnough(std::span<const Sweep> sweeps) const;
  void EndSegment(std::string reason);
  void Hold(Sweep& sweep);
  void OpenSegment();
  Initialization FindStart(std::span<const Sweep> sweeps);
  Initialization FindStartAndCheck(std::span<const Sweep> sweeps);
  void StartEstimator(const Belief& start, std::optional<Nanoseconds> joint_ns);
  void MakeEstimator();
  void Track(const Sweep& sweep);
  bool Update(const Sweep& sweep);
  void Learn(const Sweep& sweep);
  void Apply(const SetupCheck::Remedy& remedy);
  void TryToRecover(Sweep& sweep);
  ImuSpan ImuFrom(Nanoseconds time_ns);

  OdometryOptions options_;
  const EstimatorRecipe* recipe_;
  EstimatorContext context_;
  Publisher* publisher_;
  DiagnosticLog* log_;
  Pose T_imu_lidar_;

  ImuHistory history_;
  TimeOffset offset_;
  SetupCheck check_;
  SaturationWatch saturation_;

  // The state of one segment.
  struct Segment {
    Nanoseconds last_start_ns;  // of the last sweep
    Nanoseconds imu_seen_ns;
    TurnMeter turns;
    bool has_tracked;
    std::optional<Nanoseconds> next_recovery_ns;  // while lost
    std::vector<Sweep> lost_sweeps;               // the newest

    void Serialize(Archive& archive) {
      archive(last_start_ns, imu_seen_ns, turns, has_tracked, next_recovery_ns, lost_sweeps);
    }
  };

  // What an estimator was made from, so that a restore can make its like.
  struct Seed {
    Pose T_imu_lidar;
    Belief start;

    void Serialize(Archive& archive) { archive(T_imu_lidar, start); }
  };

  std::optional<Seed> seed_;
  std::unique_ptr<Estimator> estimator_;
  std::optional<Segment> segment_;  // none while the next one's first sweeps gather
  std::vector<Sweep> opening_;
  std::string break_reason_;
  bool stamps_are_vague_ = false;

  std::vector<ImuSample> imu_;
  std::vector<Correction> corrections_;
};

}  // namespace fleetlio
