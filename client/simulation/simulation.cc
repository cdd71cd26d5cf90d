#include "client/simulation/simulation.h"

#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "client/simulation/random.h"
#include "client/simulation/scene.h"

namespace fleetlio::simulation {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;
using std::numbers::pi;

constexpr uint64_t kImuStream = 1ULL << 40;
constexpr uint64_t kLidarStream = 1ULL << 41;
constexpr double kTickTolerance = 1e-9;  // So that 0.3 s at 10 Hz is three ticks, however it rounds.

Vector2d OnUnitCircle(double angle) { return {std::cos(angle), std::sin(angle)}; }

Vector3d BellVector(Random& random) { return Vector3d{random.Bell(), random.Bell(), random.Bell()}; }

// Which way each beam of a LiDAR points, in the LiDAR's frame.
class Beams {
 public:
  explicit Beams(const LidarModel& model) : pattern_(model.pattern), directions_(model.beams) {
    const double spacing = model.beams > 1 ? model.vertical_fov_deg * pi / 180 / (model.beams - 1) : 0;
    for (int beam = 0; beam < model.beams; ++beam) {
      elevations_.push_back(OnUnitCircle((beam - (model.beams - 1) / 2.0) * spacing));
    }
  }

  // `turns` counts sweeps since the start, with a fraction.
  const std::vector<Vector3d>& After(double turns) {
    const Vector2d azimuth = OnUnitCircle(pi - 2 * pi * turns);
    for (size_t beam = 0; beam < directions_.size(); ++beam) {
      if (pattern_ == ScanPattern::kSpinning) {
        directions_[beam] << elevations_[beam].x() * azimuth, elevations_[beam].y();
      } else {
        // Two prisms that turn against each other at rates with no common multiple.
        const double phase = 2 * pi * turns + static_cast<double>(beam);
        const Vector2d spot = 0.35 * (OnUnitCircle(std::numbers::e * phase) + OnUnitCircle(-std::numbers::phi * phase));
        directions_[beam] = Vector3d(1, spot.x(), spot.y()).normalized();
      }
    }
    return directions_;
  }

 private:
  ScanPattern pattern_;
  std::vector<Vector2d> elevations_;
  std::vector<Vector3d> directions_;
};

}  // namespace

Simulation::Simulation(Scenario scenario) : scenario_(std::move(scenario)), next_sweeps_(scenario_.lidars.size()) {}

Truth Simulation::TruthAt(int64_t time_ns) const {
  return TruthAfter(scenario_, static_cast<double>(time_ns - scenario_.start_ns) * 1e-9);
}

size_t Simulation::imu_count() const {
  return static_cast<size_t>(std::ceil(scenario_.duration_s * scenario_.imu.rate_hz - kTickTolerance)) + 1;
}

size_t Simulation::sweep_count(size_t lidar) const {
  return static_cast<size_t>(scenario_.duration_s * scenario_.lidars.at(lidar).rate_hz + kTickTolerance);
}

int64_t Simulation::TickNs(size_t index, double rate_hz) const {
  return scenario_.start_ns + std::llround(static_cast<double>(index) * 1e9 / rate_hz);
}

ImuSample Simulation::ImuAt(size_t index) const {
  const ImuModel& model = scenario_.imu;
  const int64_t time_ns = TickNs(index, model.rate_hz);
  const Truth truth = TruthAt(time_ns);
  Random random{scenario_.seed, kImuStream, index};
  return {time_ns,
          truth.specific_force + model.accelerometer_bias + model.accelerometer_noise_mps2 * BellVector(random),
          truth.angular_velocity + model.gyroscope_bias + model.gyroscope_noise_radps * BellVector(random)};
}

Sweep Simulation::SweepAt(size_t index, size_t lidar) const {
  const LidarModel& model = scenario_.lidars.at(lidar);
  Sweep sweep{lidar, TickNs(index, model.rate_hz), TickNs(index + 1, model.rate_hz)};
  sweep.points.reserve(static_cast<size_t>(model.beams) * model.columns);
  const double reach_m =
      model.max_range_m + model.T_imu_lidar.translation().norm() + 2 * std::abs(scenario_.speed_mps) / model.rate_hz;
  const SceneView scene(scenario_.scene, scenario_.seed, TruthAt(sweep.start_ns).T_world_imu.translation(), reach_m);
  Random random{scenario_.seed, kLidarStream + lidar, index};
  Beams beams(model);

  for (int column = 0; column < model.columns; ++column) {
    const double fraction = (column + 0.5) / model.columns;
    const double time_s = model.instantaneous ? 0 : fraction / model.rate_hz;
    const Eigen::Isometry3d T_world_lidar =
        TruthAt(sweep.start_ns + std::llround(time_s * 1e9)).T_world_imu * model.T_imu_lidar;
    uint16_t ring = 0;
    for (const Vector3d& direction : beams.After(static_cast<double>(index) + fraction)) {
      if (const auto hit =
              scene.Cast(T_world_lidar.translation(), T_world_lidar.linear() * direction, model.max_range_m)) {
        const Eigen::Vector3f p = (direction * (hit->range_m + model.range_noise_m * random.Bell())).cast<float>();
        sweep.points.push_back({p.x(), p.y(), p.z(), hit->intensity, static_cast<float>(time_s), ring});
      }
      ++ring;
    }
  }
  return sweep;
}

std::optional<Measurement> Simulation::Next() {
  std::optional<size_t> due_lidar;
  int64_t due_ns = std::numeric_limits<int64_t>::max();
  for (size_t lidar = 0; lidar < next_sweeps_.size(); ++lidar) {
    const int64_t end_ns = TickNs(next_sweeps_[lidar] + 1, scenario_.lidars[lidar].rate_hz);
    if (next_sweeps_[lidar] < sweep_count(lidar) && end_ns < due_ns) {
      due_lidar = lidar;
      due_ns = end_ns;
    }
  }
  if (next_imu_ < imu_count() && TickNs(next_imu_, scenario_.imu.rate_hz) <= due_ns) return ImuAt(next_imu_++);
  if (due_lidar) return SweepAt(next_sweeps_[*due_lidar]++, *due_lidar);
  return std::nullopt;
}

}  // namespace fleetlio::simulation
