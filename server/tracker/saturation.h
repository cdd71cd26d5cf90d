#pragma once

#include <array>

#include "server/base/diagnostics.h"
#include "server/inertial/imu.h"

namespace fleetlio {

// Notices an IMU at the end of its range: one axis stays at the greatest value it has ever had while others change.
class SaturationWatch {
 public:
  explicit SaturationWatch(DiagnosticLog& log) : log_(&log) {}

  // In SI units. Samples up to `seen_ns` are skipped.
  void Observe(ImuSpan imu, Nanoseconds seen_ns);

  void Serialize(Archive& archive) { archive(last_, peak_, samples_at_peak_); }

 private:
  DiagnosticLog* log_;
  Vector6d last_ = Vector6d::Zero();
  Vector6d peak_ = Vector6d::Zero();
  std::array<int, 6> samples_at_peak_{};
};

}  // namespace fleetlio
