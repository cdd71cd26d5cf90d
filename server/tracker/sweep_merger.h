#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "server/base/diagnostics.h"
#include "server/sweep/sampling.h"
#include "server/tracker/cloud.h"

namespace fleetlio {

// Makes one stream of sweeps, in the first LiDAR's frame, from those of all the robot's LiDARs. The first LiDAR that
// is alive sets the pace, and each of its sweeps takes the points that the others saw since the one before.
class SweepMerger {
 public:
  SweepMerger(const std::vector<LidarConfig>& lidars, const RangeLimits& range, DiagnosticLog& log);

  void Add(size_t lidar, Cloud cloud);
  // From now on, Next waits for nothing.
  void Finish() { finished_ = true; }

  // Their ends rise strictly within an epoch.
  std::optional<Cloud> Next();

  void Serialize(Archive& archive) { archive(lanes_, last_end_ns_, epoch_, finished_); }

 private:
  struct Lane {
    std::string name;
    Pose T_first_lidar;
    std::deque<Cloud> clouds;
    uint32_t epoch = 0;  // of the last cloud that was used
    bool silent = false;

    void Serialize(Archive& archive) { archive(clouds, epoch, silent); }
  };

  Lane* Pacer();
  bool WaitsForOthers(const Lane& pacer);
  void Gather(Lane& lane, Sweep& merged);
  void Append(const Lane& lane, const Sweep& from, Nanoseconds after_ns, Sweep& merged) const;
  void Drop(Lane& lane);

  RangeLimits range_;
  DiagnosticLog* log_;
  std::vector<Lane> lanes_;
  std::optional<Nanoseconds> last_end_ns_;
  uint32_t epoch_ = 0;
  bool finished_ = false;
};

}  // namespace fleetlio
