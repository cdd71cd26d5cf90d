#include "server/tracker/saturation.h"

#include <fmt/core.h>

namespace fleetlio {
namespace {

// No sensor's range is smaller.
constexpr double kLeastAccelerometerRange = 1.2 * kStandardGravity;
constexpr double kLeastGyroscopeRange = 0.5;
// A smooth peak may repeat a coarse sensor's value a few times.
constexpr int kSamplesAtPeak = 5;

}  // namespace

void SaturationWatch::Observe(ImuSpan imu, Nanoseconds seen_ns) {
  for (const ImuSample& sample : imu) {
    Vector6d reading;
    reading << sample.acceleration, sample.angular_velocity;
    if (sample.time_ns <= seen_ns || reading == last_) continue;
    for (int axis = 0; axis < 6; ++axis) {
      const bool is_gyroscope = axis >= 3;
      const double size = std::abs(reading[axis]);
      // The two ends of a range differ by a step, and by the bias that the driver takes off.
      const bool at_peak = reading[axis] == last_[axis] && size > 0.98 * peak_[axis] &&
                           size >= (is_gyroscope ? kLeastGyroscopeRange : kLeastAccelerometerRange);
      peak_[axis] = std::max(peak_[axis], size);
      samples_at_peak_[axis] = at_peak ? samples_at_peak_[axis] + 1 : 1;
      if (samples_at_peak_[axis] != kSamplesAtPeak) continue;
      log_->Report("imu_saturated", Severity::kWarning,
                   fmt::format("The {}'s {} axis stuck at {:.4g} {} at {:.3f} s, so it missed some of the motion. Give "
                               "the sensor a wider range.",
                               is_gyroscope ? "gyroscope" : "accelerometer", "xyz"[axis % 3], reading[axis],
                               is_gyroscope ? "rad/s" : "m/s^2", ToSeconds(sample.time_ns)));
    }
    last_ = reading;
  }
}

}  // namespace fleetlio
