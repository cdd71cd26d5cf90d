#pragma once

#include <string_view>
#include <vector>

#include "server/estimators/motion_model.h"
#include "server/estimators/neighbor_planes.h"
#include "server/estimators/point_stream.h"
#include "server/estimators/smoothing/factors.h"
#include "server/estimators/supervisor.h"
#include "server/inertial/propagation.h"
#include "server/sweep/voxel_filter.h"

namespace fleetlio {

// Yuan, Lang, Xu, Ming, Zhao and Yang, "Semi-Elastic LiDAR-Inertial Odometry".
class SemiElastic final : public Estimator {
 public:
  static constexpr std::string_view kName = "semi-elastic";
  static constexpr std::string_view kDescription = "Optimises the states at both ends of each sweep";

  enum class Mode { kSemiElastic, kTraditional, kElastic };

  // How far a sweep's begin state may depart from the last one's end state, as standard deviations.
  struct Slack {
    double rotation_rad = 0.002;
    double position_m = 0.01;
    double velocity_mps = 0.1;
    double gyroscope_bias_radps = 0.002;
    double accelerometer_bias_mps2 = 0.2;
  };

  struct Options {
    Mode mode = Mode::kSemiElastic;
    MotionModel motion = MotionModel::kImu;
    Slack slack;
    Thinning thinning{.points = 8000, .voxel_size_m = 0.2, .keypoints = 1000};
    NeighborMatching matching{.max_iterations = 5};
    double huber = 1.5;

    void Declare(OptionTable& table);
  };

  SemiElastic(const Options& options, const EstimatorContext& context, const Belief& start);

  void Update(const Sweep& sweep, ImuSpan imu, std::vector<Correction>& corrections) override;
  Map& working_map() override { return map_; }
  void Serialize(Archive& archive) override { archive(belief_, map_, supervisor_, sweeps_); }

 private:
  struct Solution {
    Posterior end;
    Motion motion;
  };

  void DownSample(const Sweep& sweep);
  std::vector<smoothing::Factor> InertialFactors(ImuSpan imu, Nanoseconds end_ns) const;
  Solution Optimize(Nanoseconds start_ns, const Prediction& prediction, std::vector<smoothing::Factor> factors);
  void Match(const Pose& T_odom_imu);
  PoseEquations Reweigh(const Pose& T_odom_imu, double gate_m);

  Options options_;
  EstimatorContext context_;
  Belief belief_;
  Map map_;
  Supervisor supervisor_;
  uint32_t sweeps_ = 0;

  VoxelFilter filter_;
  Points points_;
  Points keypoints_;
  Points deskewed_;
  Planes planes_;
  NeighborShapes shapes_;
  std::vector<float> matched_weights_;
};

}  // namespace fleetlio
