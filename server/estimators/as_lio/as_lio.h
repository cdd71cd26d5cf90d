#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "server/estimators/as_lio/adaptive_step.h"
#include "server/estimators/as_lio/soft_margin_map.h"
#include "server/estimators/match_window.h"
#include "server/estimators/point_stream.h"
#include "server/estimators/supervisor.h"

namespace fleetlio {

// "AS-LIO: Spatial Overlap Guided Adaptive Sliding Window LiDAR-Inertial Odometry for Aggressive FOV Variation". Its
// window is SR-LIO's reconstructed sweep, moved by a step that varies.
class AsLio final : public Estimator {
 public:
  static constexpr std::string_view kName = "as-lio";
  static constexpr std::string_view kDescription = "Iterated filter that updates more often when the view changes fast";

  struct Options {
    int fixed_steps = 0;
    double overlap_voxel_size_m = 0.3;
    double overlap_per_slice = 0.04;
    double history_weight = 0.25;
    Thinning thinning{.keypoints = 2000};
    NeighborMatching matching{.neighbors = 10, .gate_m = 0.2};

    void Declare(OptionTable& table);
  };

  AsLio(const Options& options, const EstimatorContext& context, const Belief& start);

  void Update(const Sweep& sweep, ImuSpan imu, std::vector<Correction>& corrections) override;
  Map& working_map() override { return map_; }
  void Serialize(Archive& archive) override;

 private:
  // How far a point of the window overlapped the map before it entered it.
  struct PointOverlap {
    Nanoseconds time_ns;
    double overlap;

    void Serialize(Archive& archive) { archive(time_ns, overlap); }
  };

  Nanoseconds SlideWindow(Nanoseconds window_ns, int steps_done);
  void WeighPlanes(const NeighborShapes& shapes, Planes& planes) const;
  std::optional<double> MeasureOverlap(Nanoseconds start_ns);

  Options options_;
  EstimatorContext context_;
  Belief belief_;
  Map map_;
  SoftMarginMap occupancy_;
  Supervisor supervisor_;
  PointStream stream_;
  MatchWindow window_;
  std::vector<PointOverlap> overlaps_;
  AdaptiveStep step_;

  Points latest_;
  Points keypoints_;
};

}  // namespace fleetlio
