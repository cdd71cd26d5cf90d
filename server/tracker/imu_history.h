#pragma once

#include <vector>

#include "server/base/diagnostics.h"
#include "server/inertial/imu.h"

namespace fleetlio {

enum class AccelerationUnit { kAuto, kMetersPerSecondSquared, kG };
enum class RateUnit { kAuto, kRadians, kDegrees };

struct ImuUnits {
  AccelerationUnit acceleration = AccelerationUnit::kAuto;
  RateUnit rate = RateUnit::kAuto;

  void Declare(OptionTable& table);
};

// A segment's last few seconds of IMU samples. They are kept as the driver gave them, so that a unit or a time offset
// which is found later applies to the past too.
class ImuHistory {
 public:
  ImuHistory(const ImuUnits& units, DiagnosticLog& log);

  void Append(std::span<const ImuSample> samples) { raw_.insert(raw_.end(), samples.begin(), samples.end()); }
  void ForgetBefore(Nanoseconds time_ns);
  void Clear() { raw_.clear(); }

  // Tells g from m/s^2 by the size of the readings from a time on, and complains if they are neither.
  void JudgeAcceleration(Nanoseconds from_ns);
  bool in_degrees() const { return in_degrees_; }
  void set_in_degrees(bool in_degrees) { in_degrees_ = in_degrees; }

  // In SI units and with the offset added: from the last sample that is not after `from_ns`, and then `upcoming`.
  void Read(Nanoseconds from_ns, Nanoseconds offset_ns, std::vector<ImuSample>& samples,
            std::span<const ImuSample> upcoming = {}) const;

  void Serialize(Archive& archive) { archive(in_g_, in_degrees_, raw_); }

 private:
  std::vector<ImuSample>::const_iterator LastUpTo(Nanoseconds time_ns) const;

  DiagnosticLog* log_;
  bool infers_g_;
  bool in_g_;
  bool in_degrees_;
  std::vector<ImuSample> raw_;
};

}  // namespace fleetlio
