#include "client/simulation/simulation.h"

#include <gtest/gtest.h>

#include <cmath>

#include "client/simulation/scene.h"

namespace fleetlio::simulation {
namespace {

using Eigen::Vector3d;

Eigen::Isometry3d PoseOfLidar(const Simulation& simulation, const Sweep& sweep, const Point& point) {
  return simulation.TruthAt(sweep.start_ns + std::llround(point.time_s * 1e9)).T_world_imu *
         simulation.scenario().lidars[sweep.lidar].T_imu_lidar;
}

TEST(Simulation, ImuIsTheDerivativeOfTheTruthForAnyMounting) {
  constexpr int64_t kStepNs = 100'000;
  constexpr double kSpanS = 2e-9 * kStepNs;
  for (const Motion motion : {Motion::kFromRest, Motion::kMoving, Motion::kHandHeld, Motion::kParked}) {
    for (const bool new_ground : {false, true}) {
      const Simulation simulation({.motion = motion,
                                   .new_ground = new_ground,
                                   .R_body_imu = Eigen::Quaterniond(0.1, 0.7, -0.3, 0.4),
                                   .imu = ImuModel::Exact(7.3)});
      for (size_t i = 0; i < simulation.imu_count(); ++i) {
        const ImuSample sample = simulation.ImuAt(i);
        const Truth before = simulation.TruthAt(sample.time_ns - kStepNs);
        const Truth now = simulation.TruthAt(sample.time_ns);
        const Truth after = simulation.TruthAt(sample.time_ns + kStepNs);
        const Eigen::AngleAxisd turn(before.T_world_imu.linear().transpose() * after.T_world_imu.linear());
        const Vector3d step = after.T_world_imu.translation() - before.T_world_imu.translation();
        const Vector3d force = (after.velocity - before.velocity) / kSpanS + Vector3d(0, 0, kGravityMps2);
        EXPECT_LT((step / kSpanS - now.velocity).norm(), 1e-6);
        EXPECT_LT((turn.axis() * turn.angle() / kSpanS - sample.angular_velocity).norm(), 1e-6);
        EXPECT_LT((force - now.T_world_imu.linear() * sample.acceleration).norm(), 1e-5);
      }
    }
  }
}

TEST(Simulation, ImuHasTheAskedBiasAndNoise) {
  const Simulation simulation({.motion = Motion::kParked, .duration_s = 50});
  const ImuModel& model = simulation.scenario().imu;
  double sum_of_squares = 0;
  for (size_t i = 0; i < simulation.imu_count(); ++i) {
    sum_of_squares += (simulation.ImuAt(i).angular_velocity - model.gyroscope_bias).squaredNorm();
  }
  EXPECT_NEAR(std::sqrt(sum_of_squares / 3 / simulation.imu_count()) / model.gyroscope_noise_radps, 1, 0.02);
}

TEST(Simulation, PointsPlacedByTheirOwnTimeLieOnTheTunnel) {
  for (const ScanPattern pattern : {ScanPattern::kSpinning, ScanPattern::kRosette}) {
    LidarModel lidar{.pattern = pattern, .range_noise_m = 0};
    lidar.T_imu_lidar = Eigen::Translation3d(0.1, -0.2, 0.3) * Eigen::AngleAxisd(1, Vector3d(1, 2, 2) / 3);
    const Simulation simulation({.scene = Scene::kTunnel, .motion = Motion::kHandHeld, .lidars = {lidar}});
    const Sweep sweep = simulation.SweepAt(47);
    EXPECT_GT(sweep.points.size(), 5000U);
    for (const Point& point : sweep.points) {
      const Vector3d p = PoseOfLidar(simulation, sweep, point) * Vector3d(point.x, point.y, point.z);
      ASSERT_LT(std::min(std::abs(p.z()), std::abs(std::hypot(p.y() - 1, p.z() - 1.5) - 5)), 1e-4);
    }
  }
}

TEST(Simulation, TheYardIsTheSameFromEveryViewAndRichAfterAnHour) {
  for (const uint64_t seed : {1, 2, 3, 4}) {
    for (const bool new_ground : {false, true}) {
      const Simulation simulation({.seed = seed, .new_ground = new_ground, .lidars = {{.range_noise_m = 0}}});
      for (const size_t index : {0, 150, 36'000}) {
        const Sweep sweep = simulation.SweepAt(index);
        const Vector3d elsewhere = simulation.TruthAt(sweep.start_ns).T_world_imu.translation() + Vector3d(31, -17, 0);
        const SceneView view(Scene::kYard, seed, elsewhere, 120);
        int above_ground = 0;
        for (const Point& point : sweep.points) {
          const Eigen::Isometry3d T_world_lidar = PoseOfLidar(simulation, sweep, point);
          const Vector3d ray = T_world_lidar.linear() * Vector3d(point.x, point.y, point.z);
          const std::optional<Hit> hit = view.Cast(T_world_lidar.translation(), ray.normalized(), 61);
          ASSERT_NEAR(hit.value().range_m, ray.norm(), 0.01);
          above_ground += (T_world_lidar.translation() + ray).z() > 0.1 ? 1 : 0;
        }
        EXPECT_GT(above_ground, 800);
      }
    }
  }
}

TEST(Simulation, DeliversEveryMeasurementOnceInOrderOfArrival) {
  Simulation simulation({.duration_s = 1, .lidars = {{.columns = 10}, {.rate_hz = 20, .columns = 10}}});
  int64_t last_ns = 0;
  std::vector<int> counts(3);
  while (const std::optional<Measurement> measurement = simulation.Next()) {
    const auto* sweep = std::get_if<Sweep>(&*measurement);
    const int64_t arrival_ns = sweep ? sweep->end_ns : std::get<ImuSample>(*measurement).time_ns;
    EXPECT_GE(arrival_ns, last_ns);
    last_ns = arrival_ns;
    ++counts[sweep ? sweep->lidar : 2];
  }
  EXPECT_EQ(counts, (std::vector{10, 20, 201}));
}

TEST(Simulation, DependsOnTheSeedAlone) {
  EXPECT_EQ(Simulation({.seed = 5}).SweepAt(3).points[99].x, Simulation({.seed = 5}).SweepAt(3).points[99].x);
  EXPECT_NE(Simulation({.seed = 5}).ImuAt(3).acceleration, Simulation({.seed = 6}).ImuAt(3).acceleration);
}

}  // namespace
}  // namespace fleetlio::simulation
