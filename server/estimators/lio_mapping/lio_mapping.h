#pragma once

#include <optional>
#include <string_view>

#include "server/estimators/lio_mapping/bootstrap.h"
#include "server/estimators/lio_mapping/window_odometry.h"
#include "server/estimators/supervisor.h"
#include "server/sweep/features.h"

namespace fleetlio {

// Ye, Chen and Liu, "Tightly Coupled 3D Lidar Inertial Odometry and Mapping", 2019.
class LioMapping final : public Estimator {
 public:
  static constexpr std::string_view kName = "lio-mapping";
  static constexpr std::string_view kDescription = "Fixed-lag smoother that also calibrates the LiDAR to the IMU";

  enum class Extrinsic { kRefine, kFixed, kUnknown };

  struct Options {
    Extrinsic extrinsic = Extrinsic::kRefine;
    ExtrinsicDoubt extrinsic_doubt;
    bool deskew = true;
    bool refine = true;
    // The odometry's tilt errs the same way for many sweeps, so each may count for only a part of it.
    double tilt_weight = 0.1;
    int refinement_points = 1500;
    FeatureSettings features;
    FeatureMatching matching;
    WindowSettings window;

    void Declare(OptionTable& table);
  };

  LioMapping(const Options& options, const EstimatorContext& context, const Belief& start);

  void Update(const Sweep& sweep, ImuSpan imu, std::vector<Correction>& corrections) override;
  Map& working_map() override { return map_; }
  void Serialize(Archive& archive) override;

 private:
  WindowOdometry MakeOdometry(const Belief& start, const Pose& T_imu_lidar) const;
  Correction FindExtrinsic(const Sweep& sweep, ImuSpan imu);
  Correction Refine(const WindowOdometry::Step& step, const Points& features, ImuSpan imu);

  Options options_;
  EstimatorContext context_;
  std::optional<Bootstrap> bootstrap_;  // while the extrinsic rotation is unknown
  WindowOdometry odometry_;
  Belief belief_;
  Pose T_odom_lidar_;
  Map map_;
  Supervisor supervisor_;
  uint32_t sweeps_ = 0;

  FeatureExtractor extractor_;
};

}  // namespace fleetlio
