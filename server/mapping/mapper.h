#pragma once

#include <absl/status/status.h>

#include <memory>
#include <optional>
#include <vector>

#include "server/base/diagnostics.h"
#include "server/mapping/localization.h"
#include "server/mapping/observation.h"
#include "server/mapping/options.h"
#include "server/mapping/tile.h"

namespace fleetlio {

class Localizer;
class Recorder;

// All that one track does with maps: recording one, localising in one, or both. It is a synchronous function of its
// input, and does a bounded piece of work for each sweep. A site's map that cannot be read makes a call throw
// std::runtime_error.
class Mapper {
 public:
  // The log must outlive it. Fails with INVALID_ARGUMENT for a hint that AddHint would refuse.
  static absl::StatusOr<std::unique_ptr<Mapper>> Create(const MappingConfig& config, const MappingOptions& options,
                                                        DiagnosticLog& log);
  ~Mapper();

  // Whether it has any use for observations.
  bool active() const { return localizer_ || recorder_; }

  absl::Status AddHint(PoseHint hint);
  std::optional<MapMoved> Observe(const Observation& observation);
  // A corrected pose of the sweep that was last observed, as it goes out.
  void Note(Nanoseconds time_ns, const Pose& T_odom_imu);
  // Closes the last loops, and optimises the whole track.
  std::optional<MapMoved> Finish();

  std::optional<Pose> T_map_odom() const;
  std::optional<Localization> localization() const;

  // These two are for a track that records, and has finished.
  absl::Status WriteMap(TileSink& sink) const;
  std::vector<MapPose> Trajectory() const;

  void Serialize(Archive& archive);

 private:
  Mapper(const MappingConfig& config, const MappingOptions& options, DiagnosticLog& log);

  std::optional<MapMoved> Localize(const Observation& observation);
  std::optional<MapMoved> MovedByLoop(bool moved) const;

  DiagnosticLog* log_;
  std::unique_ptr<Localizer> localizer_;
  std::unique_ptr<Recorder> recorder_;
  Nanoseconds time_ns_ = 0;  // of the last observation
};

}  // namespace fleetlio
