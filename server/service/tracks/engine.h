#pragma once

#include <absl/status/status.h>

#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "fleetlio/v1/tracking.pb.h"
#include "server/base/cpu_meter.h"
#include "server/service/tracks/cloud_reader.h"
#include "server/tracker/tracker.h"

namespace fleetlio {

// A tracker that speaks the API's messages, and keeps the accounts for its timings and summary. Like the tracker, it is
// a function of its input: but for the CPU times, a restored engine gives the outputs that the saved one would have.
class Engine {
 public:
  // Throws StatusError for a start that the tracker refuses.
  Engine(const v1::StartTrack& start, std::shared_ptr<const SiteMap> site, const PluginRegistry& plugins,
         CpuMeter& meter);

  // `cloud_data` stands for the bytes of the input's cloud. After a refusal the engine is still intact.
  absl::Status Add(const v1::TrackRequest& input, const codec::ScatteredBytes& cloud_data);
  // Works off what is waiting, unless that was done before.
  void Finish();
  // What has come out since the last call. Without `map_deltas`, they are left out before they cost anything.
  std::vector<v1::TrackResponse> TakeOutputs(bool map_deltas);
  v1::TrackSummary Summary() const;

  StateChange Save();
  void Restore(std::string_view head, uint32_t format, const Pieces& pieces);

  const Tracker& tracker() const { return *tracker_; }
  // The corrected states taken so far.
  uint64_t poses() const { return poses_; }
  // Those that rest on a sweep which matched the map. No checkpoint holds this count.
  int64_t matched_sweeps() const { return matched_sweeps_; }
  // False once an exception has left a call half done.
  bool intact() const { return intact_; }

 private:
  absl::Status Work(const v1::TrackRequest& input, const codec::ScatteredBytes& cloud_data);
  absl::Status AddImu(const v1::ImuBatch& batch);
  absl::Status AddCloud(const v1::Cloud& cloud, const codec::ScatteredBytes& data);
  void AddHint(const v1::PoseHint& hint);
  void NoteDropped(const v1::DroppedCloud& dropped);
  std::optional<v1::TrackResponse> TakeTiming();
  void Serialize(Archive& archive, std::string& tracker_head);

  CpuMeter& meter_;
  DiagnosticLog log_;
  CloudReader reader_{log_};
  std::unique_ptr<Tracker> tracker_;
  bool intact_ = true;
  bool finished_ = false;

  uint64_t sweeps_ = 0;
  uint64_t imu_samples_ = 0;
  uint64_t poses_ = 0;
  int64_t matched_sweeps_ = 0;
  std::optional<Nanoseconds> untimed_cloud_ns_;
  int64_t timed_cpu_ns_ = 0;
  std::vector<v1::TrackResponse> outputs_;  // its own, which go before the tracker's

  // Kept for their memory.
  std::vector<ImuSample> samples_;
  Sweep sweep_;
};

}  // namespace fleetlio
