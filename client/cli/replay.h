#pragma once

#include <absl/status/status.h>

#include <chrono>
#include <cstdint>
#include <optional>

#include "client/cli/support/console.h"
#include "client/cli/support/diagnostics.h"
#include "client/cpp/track.h"
#include "client/recording/recording.h"
#include "proto/cpp/compact_encoder.h"

namespace fleetlio::cli {

// Sends a started recording to a track, in order of arrival.
class Replay {
 public:
  struct Settings {
    double rate = 0;  // A multiple of real time. 0 means as fast as the server takes it.
    uint64_t max_message_bytes = 0;
    std::optional<codec::CompactOptions> compact;
  };

  Replay(const Settings& settings, client::Track& track, Diagnostics& diagnostics, Console& console);

  // Until the recording ends, the user interrupts or the track fails. Throws what the recording throws.
  absl::Status Send(recording::Recording& recording);

  uint64_t sweeps() const { return sweeps_; }
  uint64_t imu_samples() const { return imu_samples_; }

 private:
  using Clock = std::chrono::steady_clock;

  absl::Status WaitUntilDue(int64_t arrival_ns);
  absl::Status SendMessage(recording::Message& message);
  absl::Status SendCloud(v1::Cloud& cloud);
  absl::Status FlushImu();
  double elapsed_s() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

  Settings settings_;
  client::Track& track_;
  Diagnostics& diagnostics_;
  Console& console_;
  std::optional<codec::CompactEncoder> encoder_;

  Clock::time_point start_ = Clock::now();
  std::optional<int64_t> last_arrival_ns_;
  double imu_waiting_since_s_ = 0;
  double replayed_s_ = 0;
  v1::ImuBatch imu_;
  uint64_t sweeps_ = 0;
  uint64_t imu_samples_ = 0;
};

}  // namespace fleetlio::cli
