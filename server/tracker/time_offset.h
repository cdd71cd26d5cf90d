#pragma once

#include <optional>

#include "server/base/diagnostics.h"
#include "server/estimators/estimator.h"

namespace fleetlio {

// How the corrected rotation from one sweep to the next differs from the gyroscope's, in the IMU's frame.
struct TurnResidual {
  double step_s;
  Vector3d residual_rad;
  Vector3d rate_change_radps;
  double gyroscope_rad;  // how far it turned
};

// Measures that for each sweep which matched the map, as did the one before it.
class TurnMeter {
 public:
  std::optional<TurnResidual> Measure(const Sweep& sweep, ImuSpan imu, const Correction& correction);

  void Serialize(Archive& archive) { archive(last_); }

 private:
  struct Attitude {
    Nanoseconds time_ns;
    Quaterniond R_odom_imu;
    Vector3d rate_radps;  // over the sweep, in the IMU's frame at its end

    void Serialize(Archive& archive) { archive(time_ns, R_odom_imu, rate_radps); }
  };

  std::optional<Attitude> last_;
};

// Estimates what to add to the IMU's stamps, by a linear fit in which the gyroscope's bias is free too:
//   residual = -offset * change of rate - bias * step.
// It stays at exactly zero until the evidence is beyond doubt, since any false offset costs accuracy.
class TimeOffset {
 public:
  static constexpr Nanoseconds kMaxNs = 600'000'000;

  explicit TimeOffset(DiagnosticLog& log) : log_(&log) {}

  // The residual must have been measured with the offset in use. Moves that a little towards the estimate.
  void Observe(const TurnResidual& turn);
  // For an offset too large to track with, which was found in another way.
  void JumpBy(Nanoseconds change_ns);
  void ForgetEvidence() { sums_ = {}; }

  Nanoseconds ns() const { return offset_ns_; }

  void Serialize(Archive& archive) { archive(sums_, target_ns_, offset_ns_, reported_ns_); }

 private:
  // Weighted sums of products of x (the offset's factor), t (the step) and y (the residual at no offset).
  struct Sums {
    double count = 0, xx = 0, xy = 0, yy = 0, tt = 0;
    Vector3d xt = Vector3d::Zero();
    Vector3d yt = Vector3d::Zero();

    void Serialize(Archive& archive) { archive(count, xx, xy, yy, tt, xt, yt); }
  };

  void Add(const TurnResidual& turn);
  void Fit();
  void Report();

  DiagnosticLog* log_;
  Sums sums_;
  Nanoseconds target_ns_ = 0;
  Nanoseconds offset_ns_ = 0;
  Nanoseconds reported_ns_ = 0;
};

}  // namespace fleetlio
