#pragma once

#include <absl/status/status.h>

#include <memory>
#include <string>
#include <string_view>

namespace fleetlio {

enum class Counter {
  kTracksStarted,
  kTracksResumed,
  kTracksFenced,
  kInputBytes,
  kClouds,
  kDroppedClouds,
  kImuSamples,
  kPoses,
  kCheckpoints,
  kCheckpointBytes,  // as written to the store
  kStoreFailures,
};

enum class Gauge {
  kTracks,
  kDegradedTracks,
  kLostTracks,
  kUnacknowledgedTracks,
  kWatchers,
  kStoreUp,
  kMaxTracks,
  kTokenFileBroken,
};

enum class Timing {
  kSweepCpu,
  kInputWait,        // from a cloud's arrival until its work begins
  kCheckpointPause,  // for which a track stands still
  kCheckpointWrite,
  kTrackOpening,  // a start or a resume
};

// A server's figures, for Prometheus. No label holds a client's text. Safe from any thread.
class Metrics {
 public:
  Metrics();
  ~Metrics();

  void Add(Counter counter, double amount = 1);
  void Add(Gauge gauge, double change);
  void Set(Gauge gauge, double value);
  void Observe(Timing timing, double seconds);
  void CountDiagnostic(std::string_view code);
  // A call has ended. The listener counts all but those of "Track", which count themselves: an interceptor would cost
  // each of their messages.
  void CountCall(std::string_view method, absl::StatusCode status);

  // In Prometheus's text format.
  std::string Text() const;

 private:
  struct Families;

  std::unique_ptr<Families> families_;
};

}  // namespace fleetlio
