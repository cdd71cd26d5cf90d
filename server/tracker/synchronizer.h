#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "server/tracker/cloud.h"
#include "server/tracker/imu_queue.h"

namespace fleetlio {

struct ClockOptions {
  double imu_offset_s = 0;
  bool align_clocks = true;
  double max_imu_gap_s = 0.5;
  double max_lidar_gap_s = 2;

  void Declare(OptionTable& table);
};

// One sweep, and the IMU samples from the last step's up to its end, on the LiDAR's clock.
struct Step {
  Cloud cloud;
  std::vector<ImuSample> imu;
  // Why this step does not follow on from the last; empty if it does.
  std::string break_reason;
  bool imu_breaks = false;  // the earlier samples are of no more use; then this step has at least one
};

// Pairs sweeps with the IMU samples that cover them. While the two streams share a clock, the steps do not depend on
// how they were interleaved.
class Synchronizer {
 public:
  Synchronizer(const ClockOptions& options, DiagnosticLog& log);

  void AddImu(const ImuSample& sample) { imu_.Add(sample); }
  // Their ends rise strictly within an epoch.
  void AddCloud(Cloud cloud);
  // From now on, Next waits for nothing.
  void Finish();

  // The sweep that is due, if there is one.
  const Cloud* waiting() const { return clouds_.empty() ? nullptr : &clouds_.front(); }
  // Makes a step, if the IMU has passed a sweep's end by `lead_ns`. Sweeps that it will never cover are dropped.
  bool Next(Nanoseconds lead_ns, Step& step);

  // Appends the samples that follow the last step's, up to a time.
  void PeekImu(Nanoseconds until_ns, std::vector<ImuSample>& samples) const;
  std::optional<Nanoseconds> newest_imu_ns() const;

  // Says what the track is waiting for, when that has taken too long.
  void ReportSilence();

  void Serialize(Archive& archive);

 private:
  enum class Cover { kCovered, kNever, kNotYet };

  Cover FindCover(Nanoseconds lead_ns);
  void MakeStep(Nanoseconds lead_ns, Step& step);
  bool NearlyFull() const;
  bool HasNewEpoch(const Cloud& cloud) const { return cloud.epoch != lidar_epoch_; }
  bool HasNewEpoch(const ImuRun& run) const { return run.epoch != imu_epoch_; }
  std::optional<Nanoseconds> ShiftByArrival() const;
  bool Realign();
  void ReportClocks();
  std::string BreakReason() const;
  Cloud PopCloud();
  void DropCloud();

  ClockOptions options_;
  DiagnosticLog* log_;
  ImuQueue imu_;
  std::deque<Cloud> clouds_;
  std::deque<PieceId> cloud_pieces_;  // one for each, as they may wait through many saves
  size_t queued_points_ = 0;
  std::optional<Nanoseconds> first_cloud_ns_;
  Nanoseconds shift_ns_;      // from the IMU's clock to the LiDAR's
  uint32_t lidar_epoch_ = 0;  // the two that are known to go together
  uint32_t imu_epoch_ = 0;
  std::optional<Nanoseconds> last_end_ns_;
  bool realigned_ = false;  // since the last step, as are the next two
  bool clocks_reported_ = false;
  bool silence_reported_ = false;
  bool finished_ = false;
};

}  // namespace fleetlio
