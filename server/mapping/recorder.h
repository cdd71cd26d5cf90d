#pragma once

#include <optional>
#include <vector>

#include "server/base/diagnostics.h"
#include "server/mapping/localization.h"
#include "server/mapping/loop_finder.h"

namespace fleetlio {

// Keeps what a track has seen as keyframes, and keeps those consistent, so that they can be saved as a map.
class Recorder {
 public:
  // With a site's map, it records that map's next version. The log must outlive it.
  Recorder(const MappingOptions& options, std::shared_ptr<const SiteMap> site, DiagnosticLog& log)
      : options_(options), site_(std::move(site)), log_(&log), loop_finder_(options) {}

  // Both return whether a loop has moved the map.
  bool Observe(const Observation& observation);
  bool Finish();

  // Of the last observation, in the site's map.
  void Anchor(const Pose& T_map_odom) { graph_.AnchorNewest(T_map_odom); }
  // A pose for the trajectory, from about the time of the last observation.
  void Note(Nanoseconds time_ns, const Pose& T_odom_imu);

  Pose T_map_odom() const { return graph_.nodes().empty() ? Pose() : graph_.nodes().back().T_map_odom(); }
  const PoseGraph& graph() const { return graph_; }
  std::vector<MapPose> Trajectory() const;
  absl::Status Write(TileSink& sink) const;

  void Serialize(Archive& archive);

 private:
  struct OpenKeyframe {
    DepthImage view;
    Points points;
    int sweeps;

    void Serialize(Archive& archive) { archive(view, points, sweeps); }
  };

  struct NotedPose {
    Nanoseconds time_ns;
    Pose T_odom_imu;
    size_t node;

    void Serialize(Archive& archive) { archive(time_ns, T_odom_imu, node); }
  };

  bool NeedsKeyframe(const Observation& observation) const;
  void Open(const Observation& observation);
  void Close();
  void Thin();
  bool CloseLoops();
  uint32_t SavedGroup() const;

  MappingOptions options_;
  std::shared_ptr<const SiteMap> site_;
  DiagnosticLog* log_;

  PoseGraph graph_;  // with a node for the open keyframe too
  std::vector<Keyframe> keyframes_;
  size_t points_ = 0;  // in all of them
  std::optional<OpenKeyframe> open_;
  Quaterniond R_odom_imu_at_keyframe_ = Quaterniond::Identity();
  bool shaky_ = false;  // since the newest node
  LoopFinder loop_finder_;
  Series<NotedPose> trajectory_;
};

}  // namespace fleetlio
