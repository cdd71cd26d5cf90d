#include "server/inertial/imu.h"

#include <algorithm>

namespace fleetlio {
namespace {

// How fast the readings may depart from a straight line between two samples.
constexpr double kUnseenAngularAcceleration = 0.2;  // rad/s^2
constexpr double kUnseenJerk = 2.0;                 // m/s^3

double StepVariance(double density, double unseen_rate, double step_s) {
  const double missed = unseen_rate * step_s * step_s;
  return (density * density * step_s) + (missed * missed);
}

ImuSpan::iterator FirstAfter(ImuSpan imu, Nanoseconds time_ns) {
  return std::ranges::upper_bound(imu, time_ns, {}, &ImuSample::time_ns);
}

}  // namespace

ImuSample ImuAt(ImuSpan imu, Nanoseconds time_ns) {
  const auto next = FirstAfter(imu, time_ns);
  const ImuSample& before = next == imu.begin() ? *next : next[-1];
  if (next == imu.begin() || next == imu.end()) return {time_ns, before.acceleration, before.angular_velocity};
  const double fraction = ToSeconds(time_ns - before.time_ns) / ToSeconds(next->time_ns - before.time_ns);
  return {time_ns, before.acceleration + fraction * (next->acceleration - before.acceleration),
          before.angular_velocity + fraction * (next->angular_velocity - before.angular_velocity)};
}

std::vector<ImuSample> ImuBetween(ImuSpan imu, Nanoseconds from_ns, Nanoseconds to_ns) {
  std::vector<ImuSample> samples{ImuAt(imu, from_ns)};
  if (to_ns <= from_ns) return samples;
  samples.insert(samples.end(), FirstAfter(imu, from_ns), FirstAfter(imu, to_ns - 1));
  samples.push_back(ImuAt(imu, to_ns));
  return samples;
}

double ImuNoise::RotationVariance(double step_s) const {
  return StepVariance(gyroscope, kUnseenAngularAcceleration, step_s);
}

double ImuNoise::VelocityVariance(double step_s) const { return StepVariance(accelerometer, kUnseenJerk, step_s); }

void ImuNoise::Declare(OptionTable& table) {
  table.AddNumber("imu.gyroscope_noise", gyroscope, "rad/s/sqrt(Hz)", {1e-6, 1}, "The gyroscope's noise density.");
  table.AddNumber("imu.accelerometer_noise", accelerometer, "m/s^2/sqrt(Hz)", {1e-5, 10},
                  "The accelerometer's noise density.");
  table.AddNumber("imu.gyroscope_bias_walk", gyroscope_bias_walk, "rad/s^2/sqrt(Hz)", {1e-8, 0.1},
                  "How fast the gyroscope's bias wanders.");
  table.AddNumber("imu.accelerometer_bias_walk", accelerometer_bias_walk, "m/s^3/sqrt(Hz)", {1e-7, 1},
                  "How fast the accelerometer's bias wanders.");
}

}  // namespace fleetlio
