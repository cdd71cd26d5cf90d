#include "client/simulation/trajectory.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace fleetlio::simulation {
namespace {

constexpr double kRestS = 1;
constexpr double kRampS = 2;
constexpr double kHeightM = 1.5;
constexpr double kCircleRadiusM = 10;
constexpr double kWeaveAmplitudeM = 1.2;
constexpr double kWeaveRadPerM = 0.2;

// A function of time with its first two derivatives, which is what makes the IMU exact.
struct Jet {
  double value = 0;
  double rate = 0;
  double acceleration = 0;
};

Jet operator+(const Jet& a, const Jet& b) {
  return {a.value + b.value, a.rate + b.rate, a.acceleration + b.acceleration};
}

Jet operator*(double k, const Jet& a) { return {k * a.value, k * a.rate, k * a.acceleration}; }

Jet Sin(const Jet& a) {
  const double sin = std::sin(a.value);
  const double cos = std::cos(a.value);
  return {sin, cos * a.rate, cos * a.acceleration - sin * a.rate * a.rate};
}

Jet OneMinusCos(const Jet& a) { return Jet{1} + Sin(a + Jet{-std::numbers::pi / 2}); }

// The motion's own clock. Easing it in starts every coordinate from rest at once.
Jet Progress(Motion motion, double elapsed_s) {
  if (motion == Motion::kMoving) return {elapsed_s, 1, 0};
  if (motion == Motion::kParked || elapsed_s <= kRestS) return {};
  const double u = (elapsed_s - kRestS) / kRampS;
  if (u >= 1) return {elapsed_s - kRestS - kRampS / 2, 1, 0};
  return {kRampS * u * u * u * (1 - u / 2), u * u * (3 - 2 * u), 6 * u * (1 - u) / kRampS};
}

struct BodyPose {
  Jet x, y, z, roll, pitch, yaw;
};

BodyPose BodyPoseAfter(const Scenario& scenario, double elapsed_s) {
  const Jet t = Progress(scenario.motion, elapsed_s);
  const Jet distance = scenario.speed_mps * t;
  BodyPose body;
  if (scenario.new_ground || scenario.scene == Scene::kTunnel) {
    body.x = distance;
    body.y = kWeaveAmplitudeM * OneMinusCos(kWeaveRadPerM * distance);
    body.yaw = kWeaveAmplitudeM * kWeaveRadPerM * Sin(kWeaveRadPerM * distance);
  } else {
    body.yaw = (1 / kCircleRadiusM) * distance;
    body.x = kCircleRadiusM * Sin(body.yaw);
    body.y = kCircleRadiusM * OneMinusCos(body.yaw);
  }
  if (scenario.motion == Motion::kHandHeld) {
    body.z = Jet{kHeightM} + 0.15 * Sin(2.9 * t);
    body.roll = 0.4 * Sin(2.3 * t);
    body.pitch = 0.35 * Sin(3.1 * t);
    body.yaw = body.yaw + 0.6 * Sin(1.7 * t);
  } else {
    body.z = Jet{kHeightM} + 0.05 * Sin(1.3 * t);
    body.roll = 0.03 * Sin(1.7 * t);
    body.pitch = 0.02 * Sin(2.1 * t);
  }
  return body;
}

}  // namespace

Truth TruthAfter(const Scenario& scenario, double elapsed_s) {
  using Eigen::AngleAxisd;
  using Eigen::Vector3d;
  const auto [x, y, z, roll, pitch, yaw] = BodyPoseAfter(scenario, elapsed_s);
  const Eigen::Quaterniond yawed(AngleAxisd(yaw.value, Vector3d::UnitZ()));
  const Eigen::Quaterniond pitched = yawed * AngleAxisd(pitch.value, Vector3d::UnitY());
  const Eigen::Matrix3d R_world_imu =
      (pitched * AngleAxisd(roll.value, Vector3d::UnitX()) * scenario.R_body_imu.normalized()).toRotationMatrix();
  const Vector3d turning =
      Vector3d(0, 0, yaw.rate) + yawed * Vector3d(0, pitch.rate, 0) + pitched * Vector3d(roll.rate, 0, 0);

  Truth truth{Eigen::Isometry3d::Identity()};
  truth.T_world_imu.linear() = R_world_imu;
  truth.T_world_imu.translation() = Vector3d(x.value, y.value, z.value);
  truth.velocity = Vector3d(x.rate, y.rate, z.rate);
  truth.angular_velocity = R_world_imu.transpose() * turning;
  truth.specific_force =
      R_world_imu.transpose() * Vector3d(x.acceleration, y.acceleration, z.acceleration + kGravityMps2);
  return truth;
}

double DistanceToRoutes(const Eigen::Vector2d& place) {
  const double to_circle = std::abs((place - Eigen::Vector2d(0, kCircleRadiusM)).norm() - kCircleRadiusM);
  const double to_weave = std::abs(place.y() - kWeaveAmplitudeM) - kWeaveAmplitudeM;
  return std::min(to_circle, to_weave);
}

}  // namespace fleetlio::simulation
