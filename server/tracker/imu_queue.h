#pragma once

#include <deque>
#include <optional>

#include "server/inertial/imu.h"
#include "server/tracker/timeline.h"

namespace fleetlio {

// Samples in strictly rising time with no gap too long to bridge, in the driver's units and on the IMU's clock.
struct ImuRun {
  uint32_t epoch = 0;
  Nanoseconds first_ns = 0;
  Nanoseconds last_ns = 0;
  std::optional<Nanoseconds> taken_until_ns;
  std::deque<ImuSample> untaken;

  void Serialize(Archive& archive) { archive(epoch, first_ns, last_ns, taken_until_ns, untaken); }
};

// Weeds out bad IMU samples, and keeps the rest until a sweep needs them.
class ImuQueue {
 public:
  ImuQueue(double max_gap_s, DiagnosticLog& log);

  void Add(const ImuSample& sample);
  void Finish();

  // Empty only until the first sample has been accepted.
  const std::deque<ImuRun>& runs() const { return runs_; }
  // Appends the first run's samples up to the first that is not before `time_ns`.
  void Take(Nanoseconds time_ns, std::vector<ImuSample>& samples);
  // There must be a later one.
  void DropFirstRun();
  // Makes the first run begin with its untaken samples, as if it were new. It must have some.
  void ForgetTaken();

  void Serialize(Archive& archive) { archive(timeline_, last_rate_, spikes_in_a_row_, runs_, size_); }

 private:
  bool IsSound(const ImuSample& sample);
  void Accept(const ImuSample& sample);
  void DropOldest();

  Nanoseconds max_gap_ns_;
  DiagnosticLog* log_;
  Timeline<ImuSample> timeline_;
  std::optional<Vector3d> last_rate_;
  int spikes_in_a_row_ = 0;
  std::deque<ImuRun> runs_;
  size_t size_ = 0;
};

}  // namespace fleetlio
