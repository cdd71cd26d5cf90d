#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "client/cli/support/diagnostics.h"
#include "client/recording/message.h"
#include "proto/cpp/compact_encoder.h"

namespace fleetlio::cli {

// What each robot of a load test sends, and when. It is read and encoded once, so that sending costs little.
struct Script {
  struct Step {
    double due_s = 0;
    std::variant<v1::ImuBatch, v1::Cloud> input;
  };
  // A cloud of the first LiDAR, for which a pose is owed. Their times rise.
  struct Sweep {
    double due_s = 0;
    int64_t stamp_ns = 0;
    int64_t end_ns = 0;
  };

  std::vector<Step> steps;
  std::vector<Sweep> sweeps;
};

// Makes a script of messages, which keep the pace at which they arrived.
class ScriptWriter {
 public:
  ScriptWriter(std::string first_lidar, const codec::TimeOverrides& time, bool compact, Diagnostics& diagnostics);

  // Throws a Refusal once the script would take too much memory.
  void Add(recording::Message message);
  double seconds() const { return now_s_; }
  Script Take() { return std::move(script_); }

 private:
  void AddSample(recording::Message& message);
  absl::Status AddCloud(v1::Cloud cloud);
  void FlushImu();

  std::string first_lidar_;
  codec::TimeOverrides time_;
  std::optional<codec::CompactEncoder> encoder_;
  Diagnostics& diagnostics_;

  Script script_;
  uint64_t bytes_ = 0;
  std::optional<int64_t> last_arrival_ns_;
  double now_s_ = 0;
  v1::ImuBatch imu_;
  double imu_since_s_ = 0;
  int64_t newest_imu_ns_ = INT64_MIN;
  codec::CloudPoints points_;
};

}  // namespace fleetlio::cli
