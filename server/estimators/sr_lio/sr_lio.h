#pragma once

#include <string_view>

#include "server/estimators/match_window.h"
#include "server/estimators/motion_model.h"
#include "server/estimators/point_stream.h"
#include "server/estimators/supervisor.h"

namespace fleetlio {

// Yuan, Lang, Xu and Yang, "SR-LIO: LiDAR-Inertial Odometry with Sweep Reconstruction".
class SrLio final : public Estimator {
 public:
  static constexpr std::string_view kName = "sr-lio";
  static constexpr std::string_view kDescription = "Iterated filter on reconstructed sweeps, at twice the LiDAR's rate";

  enum class DeskewUnit { kSegment, kSweep };

  struct Options {
    int segments = 2;
    DeskewUnit deskew = DeskewUnit::kSegment;
    MotionModel motion = MotionModel::kImu;
    Thinning thinning;
    NeighborMatching matching;

    void Declare(OptionTable& table);
  };

  SrLio(const Options& options, const EstimatorContext& context, const Belief& start);

  void Update(const Sweep& sweep, ImuSpan imu, std::vector<Correction>& corrections) override;
  Map& working_map() override { return map_; }
  void Serialize(Archive& archive) override { archive(belief_, map_, supervisor_, stream_, window_); }

 private:
  void Reconstruct(const Sweep& sweep, ImuSpan imu, const NavState& predicted, Motion motion);
  void WeighPlanes(const NeighborShapes& shapes, Planes& planes) const;

  Options options_;
  EstimatorContext context_;
  Belief belief_;
  Map map_;
  Supervisor supervisor_;
  PointStream stream_;
  MatchWindow window_;

  Points segment_;
  Points keypoints_;
};

}  // namespace fleetlio
