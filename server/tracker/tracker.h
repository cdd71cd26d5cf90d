#pragma once

#include <absl/status/statusor.h>

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "server/base/checkpointer.h"
#include "server/base/diagnostics.h"
#include "server/base/options.h"
#include "server/base/pieces.h"
#include "server/map/plugin_registry.h"
#include "server/mapping/tile.h"
#include "server/tracker/input.h"
#include "server/tracker/output.h"

namespace fleetlio {

// One robot's pipeline, from what its sensors say to states and map deltas. It is a synchronous function of its input:
// no clock, no I/O and no thread of its own. A map plugin that fails, or a site's map that cannot be read, makes a call
// throw std::runtime_error.
class Tracker {
 public:
  // `table` may hold options of the caller's own, which are then set from the configuration too. The log must outlive
  // the tracker. Fails with INVALID_ARGUMENT, naming the cause.
  static absl::StatusOr<std::unique_ptr<Tracker>> Create(const TrackConfig& config, const PluginRegistry& plugins,
                                                         DiagnosticLog& log, OptionTable table = {});
  // Those in `table`, and all of a tracker's.
  static std::vector<OptionSpec> ListOptions(OptionTable table = {});

  ~Tracker();

  // Samples as the driver gave them: in any unit that drivers use, and however damaged.
  void AddImu(std::span<const ImuSample> samples, std::string_view frame_id = {});

  // Takes the sweep, and leaves a spent one in its place whose memory can serve the next cloud. Its points are finite.
  // Unless they have times of their own, `time_s` may be empty, and the start and the end are the cloud's stamp. Fails
  // only for a LiDAR that the track does not have.
  absl::Status AddSweep(const CloudHints& hints, Sweep& sweep);

  // Fails with INVALID_ARGUMENT for a hint that is no pose, or on a track without a map to localise in.
  absl::Status AddHint(const PoseHint& hint);

  // Works off the input that is still waiting. Nothing may be added afterwards.
  void Finish();

  // What has come out since the last call, in order.
  std::vector<TrackOutput> TakeOutputs();

  // Between any two inputs, once the outputs have been taken, or after `Finish`. It changes no result. The first save
  // adds every piece; a later one adds the new ones and names those that are no longer needed. No number is used twice.
  // The log is the caller's to save.
  StateChange Save();
  // For a tracker fresh from `Create` with the saved one's configuration and site map. It then goes on exactly as that
  // one would have, and its next save builds on these pieces. Data that is damaged, missing or newer throws
  // std::runtime_error, which says which, and leaves the tracker of no use.
  void Restore(std::string_view head, const Pieces& pieces);
  // Such a sweep is saved whole, which can be more than all else that is new. It mostly leaves with the next IMU batch,
  // so a save does well to wait a few inputs for that.
  bool has_waiting_sweep() const;

  // About how much its maps, keyframes and queues hold. It takes a few microseconds.
  size_t MemoryBytes() const;

  std::string_view estimator_name() const;
  std::string_view map_plugin_name() const;
  // Of the last corrected state.
  Health health() const;
  // Null until the first segment has started.
  const Map* working_map() const;

  // These two are for a track that records a map, after `Finish`. Writing fails with FAILED_PRECONDITION if there is
  // nothing to save. The trajectory has the corrected states' poses after loop closure.
  absl::Status WriteMap(TileSink& sink) const;
  std::vector<MapPose> MapTrajectory() const;

 private:
  class Pipeline;

  Tracker(std::unique_ptr<Pipeline> pipeline, std::string makeup);

  void Serialize(Archive& archive);

  std::unique_ptr<Pipeline> pipeline_;
  std::string makeup_;
  Checkpointer checkpointer_;
};

}  // namespace fleetlio
