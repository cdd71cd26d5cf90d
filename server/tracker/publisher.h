#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "server/base/diagnostics.h"
#include "server/mapping/mapper.h"
#include "server/sweep/voxel_filter.h"
#include "server/tracker/input.h"
#include "server/tracker/output.h"

namespace fleetlio {

// Turns what an estimator finds into a track's outputs. Within a segment, the corrected states rise in time, and so do
// the predicted ones.
class Publisher {
 public:
  Publisher(const OutputChoice& choice, Mapper& mapper, DiagnosticLog& log)
      : choice_(choice), mapper_(&mapper), log_(&log) {}

  void BeginSegment(Map& map);
  // What is added to the times that go out.
  void set_time_shift(Nanoseconds shift_ns) { time_shift_ns_ = shift_ns; }

  // From now on no state is better than degraded: sweeps can match well along a path that is wrong.
  void Distrust(std::string reason) { distrust_ = std::move(reason); }

  // Shows the mapper a sweep with its last correction, before the sweep's states go out.
  void Locate(const Sweep& sweep, const Correction& correction, ImuSpan imu, const EstimatorContext& context);
  void PublishMove(std::optional<MapMoved> moved);

  // The correction is finite.
  void PublishState(const Correction& correction, ImuSpan imu);
  void PublishChanges(Map& map);
  // Places the sweep by the last state, unless that is lost.
  void PublishSweep(const Sweep& sweep, ImuSpan imu, const EstimatorContext& context);
  // One state for each sample up to `until_ns` that has none yet.
  void PublishPredictions(ImuSpan imu, Nanoseconds until_ns, const ImuNoise& noise);

  std::vector<TrackOutput> Take() { return std::exchange(outputs_, {}); }

  // The last corrected state, of any segment, without the shift.
  const std::optional<TrackState>& last() const { return last_; }

  // Leaves out the outputs that have not been taken.
  void Serialize(Archive& archive) {
    archive(segments_, revision_, distrust_, last_, prediction_, time_shift_ns_, corrected_until_ns_,
            predicted_until_ns_, first_state_ns_, lost_since_ns_, held_position_);
  }

 private:
  void Describe(const Belief& belief, ImuSpan imu, TrackState& state) const;
  void Emit(TrackState state, std::optional<Nanoseconds>& last_ns);
  void NoteHealth(const TrackState& state);
  void NoteTilt(const TrackState& state);

  OutputChoice choice_;
  Mapper* mapper_;
  DiagnosticLog* log_;
  uint32_t segments_ = 0;
  uint64_t revision_ = 0;
  std::string distrust_;
  std::optional<TrackState> last_;
  std::optional<Belief> prediction_;  // from the segment's last corrected state on
  Nanoseconds time_shift_ns_ = 0;
  std::optional<Nanoseconds> corrected_until_ns_;  // as it went out, like the next
  std::optional<Nanoseconds> predicted_until_ns_;
  std::optional<Nanoseconds> first_state_ns_;
  std::optional<Nanoseconds> lost_since_ns_;
  std::optional<Vector3d> held_position_;
  std::vector<TrackOutput> outputs_;

  Points points_;
  VoxelFilter filter_;
};

}  // namespace fleetlio
