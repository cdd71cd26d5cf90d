#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <optional>
#include <variant>
#include <vector>

#include "client/simulation/scenario.h"
#include "client/simulation/trajectory.h"

namespace fleetlio::simulation {

struct ImuSample {
  int64_t time_ns;
  Eigen::Vector3d acceleration;  // Specific force, in m/s^2.
  Eigen::Vector3d angular_velocity;
};

struct Point {
  float x, y, z;  // In the LiDAR's frame at the point's own time.
  float intensity;
  float time_s;   // After the sweep's start.
  uint16_t ring;  // Of a spinning sensor, 0 is the lowest.
};

struct Sweep {
  size_t lidar;  // Its place in Scenario::lidars.
  int64_t start_ns;
  int64_t end_ns;             // Where the next sweep starts.
  std::vector<Point> points;  // In time order. Rays that hit nothing are left out.
};

using Measurement = std::variant<ImuSample, Sweep>;

// A seeded recording with ground truth. Nothing is stored, so any duration takes the same memory, and a measurement
// is the same whenever and in whatever order it is asked for.
//
//   Simulation simulation({.motion = Motion::kMoving, .duration_s = 5});
//   while (const std::optional<Measurement> measurement = simulation.Next()) ...
class Simulation {
 public:
  explicit Simulation(Scenario scenario = {});

  const Scenario& scenario() const { return scenario_; }
  Truth TruthAt(int64_t time_ns) const;

  // The IMU runs from the start of the first sweep until the end of the last.
  size_t imu_count() const;
  size_t sweep_count(size_t lidar = 0) const;
  ImuSample ImuAt(size_t index) const;
  Sweep SweepAt(size_t index, size_t lidar = 0) const;

  // The measurements in the order that drivers deliver them: a sweep comes after the IMU samples up to its end.
  std::optional<Measurement> Next();

 private:
  int64_t TickNs(size_t index, double rate_hz) const;

  Scenario scenario_;
  size_t next_imu_ = 0;
  std::vector<size_t> next_sweeps_;
};

}  // namespace fleetlio::simulation
