#pragma once

#include <Eigen/Geometry>
#include <cstdint>
#include <vector>

namespace fleetlio::simulation {

// The world is level with z up, its ground is z = 0, and the rig starts above the origin facing along x.
inline constexpr double kGravityMps2 = 9.80665;

enum class Scene {
  kYard,    // Endless buildings, poles and slanted faces, which constrain every direction.
  kTunnel,  // An endless smooth tube along x with a flat floor, which leaves x unconstrained.
};

enum class Motion {
  kFromRest,  // Stands for a second, then takes two more to reach its speed.
  kMoving,    // At full speed and turning from the first instant.
  kHandHeld,  // Like kFromRest, swung about all three axes at up to 1.5 rad/s.
  kParked,
};

enum class ScanPattern {
  kSpinning,  // One clockwise turn a sweep, which starts and ends behind the sensor.
  kRosette,   // A cone of 70 degrees around the sensor's x axis, which never repeats.
};

struct ImuModel {
  double rate_hz = 200;
  double accelerometer_noise_mps2 = 0.02;  // The standard deviation of one sample.
  double gyroscope_noise_radps = 0.002;
  Eigen::Vector3d accelerometer_bias{0.02, -0.01, 0.03};
  Eigen::Vector3d gyroscope_bias{0.001, -0.002, 0.0015};

  static ImuModel Exact(double rate_hz = 200) {
    return {rate_hz, 0, 0, Eigen::Vector3d::Zero(), Eigen::Vector3d::Zero()};
  }
};

struct LidarModel {
  ScanPattern pattern = ScanPattern::kSpinning;
  double rate_hz = 10;
  int beams = 16;
  int columns = 360;             // Firings in a sweep. The beams of one firing share a time.
  double vertical_fov_deg = 40;  // Of a spinning sensor, centred on its horizon.
  double max_range_m = 60;
  double range_noise_m = 0.01;  // Standard deviation.
  bool instantaneous = false;   // Takes the whole sweep at its start, as many simulators do.
  Eigen::Isometry3d T_imu_lidar = Eigen::Isometry3d::Identity();
};

struct Scenario {
  uint64_t seed = 1;  // Chooses the yard and the noise.
  Scene scene = Scene::kYard;
  Motion motion = Motion::kFromRest;
  bool new_ground = false;  // Weaves along x for ever instead of circling. In the tunnel it always does.
  double speed_mps = 2;
  double duration_s = 10;
  int64_t start_ns = 1'700'000'000'000'000'000;
  // How the IMU, and the LiDARs with it, sit on a body whose x is forward and z up.
  Eigen::Quaterniond R_body_imu = Eigen::Quaterniond::Identity();
  ImuModel imu;
  std::vector<LidarModel> lidars{LidarModel{}};
};

}  // namespace fleetlio::simulation
