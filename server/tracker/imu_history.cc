#include "server/tracker/imu_history.h"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>
#include <utility>

namespace fleetlio {
namespace {

// The median specific force of any robot lies within this, in g.
constexpr Range kUsualForceG{0.75, 2.5};
// Holds against stamps that barely advance.
constexpr size_t kMaxSamples = 100'000;

bool IsGravity(double force_g) { return force_g > kUsualForceG.min && force_g < kUsualForceG.max; }

}  // namespace

void ImuUnits::Declare(OptionTable& table) {
  table.AddChoice("imu.acceleration_unit", acceleration, {"auto", "m/s^2", "g"}, "The accelerometer's unit.");
  table.AddChoice("imu.gyroscope_unit", rate, {"auto", "rad/s", "deg/s"}, "The gyroscope's unit.");
}

ImuHistory::ImuHistory(const ImuUnits& units, DiagnosticLog& log)
    : log_(&log),
      infers_g_(units.acceleration == AccelerationUnit::kAuto),
      in_g_(units.acceleration == AccelerationUnit::kG),
      in_degrees_(units.rate == RateUnit::kDegrees) {}

std::vector<ImuSample>::const_iterator ImuHistory::LastUpTo(Nanoseconds time_ns) const {
  const auto after = std::ranges::upper_bound(raw_, time_ns, {}, &ImuSample::time_ns);
  return after == raw_.begin() ? after : after - 1;
}

void ImuHistory::ForgetBefore(Nanoseconds time_ns) {
  const auto needed = std::max(LastUpTo(time_ns), raw_.cend() - std::min(raw_.size(), kMaxSamples));
  // Erasing moves all the rest, so it waits until there is as much to erase.
  if (needed - raw_.begin() > raw_.end() - needed) raw_.erase(raw_.begin(), needed);
}

void ImuHistory::JudgeAcceleration(Nanoseconds from_ns) {
  std::vector<double> forces;
  for (auto sample = LastUpTo(from_ns); sample != raw_.end(); ++sample) forces.push_back(sample->acceleration.norm());
  const auto middle = forces.begin() + (forces.size() / 2);
  std::ranges::nth_element(forces, middle);
  if (infers_g_ && IsGravity(*middle / kStandardGravity)) in_g_ = false;
  if (infers_g_ && IsGravity(*middle) && !std::exchange(in_g_, true)) {
    log_->Report("acceleration_in_g", Severity::kInfo,
                 fmt::format("The accelerometer reads about {:.3g}, so its unit is taken as g. To change that, set "
                             "imu.acceleration_unit.",
                             *middle));
  }
  if (!IsGravity(in_g_ ? *middle : *middle / kStandardGravity)) {
    log_->Report("acceleration_implausible", Severity::kError,
                 fmt::format("The accelerometer reads about {:.3g} {}, which is not gravity. Send readings that "
                             "include gravity, in m/s^2 or g, and check imu.acceleration_unit.",
                             *middle, in_g_ ? "g" : "m/s^2"));
  }
}

void ImuHistory::Read(Nanoseconds from_ns, Nanoseconds offset_ns, std::vector<ImuSample>& samples,
                      std::span<const ImuSample> upcoming) const {
  samples.assign(LastUpTo(from_ns - offset_ns), raw_.end());
  samples.insert(samples.end(), upcoming.begin(), upcoming.end());
  const double to_mps2 = in_g_ ? kStandardGravity : 1;
  const double to_radps = in_degrees_ ? std::numbers::pi / 180 : 1;
  for (ImuSample& sample : samples) {
    sample = {sample.time_ns + offset_ns, to_mps2 * sample.acceleration, to_radps * sample.angular_velocity};
  }
}

}  // namespace fleetlio
