#pragma once

#include <absl/status/status.h>

#include <memory>
#include <optional>
#include <vector>

#include "fleetlio/v1/tracking.pb.h"
#include "server/base/cpu_meter.h"
#include "server/service/cloud_reader.h"
#include "server/service/track_protocol.h"
#include "server/tracker/tracker.h"

namespace fleetlio {

// A tracker that speaks the API's messages, and keeps the accounts for its timings and summary.
class OpenTrack {
 public:
  OpenTrack(CpuMeter& meter, const ResponseSink& emit) : meter_(meter), emit_(emit) {}

  // Must succeed before anything else is called.
  absl::Status Start(const v1::StartTrack& start, const PluginRegistry& plugins);
  // `cloud_data` stands for the bytes of the input's cloud.
  absl::Status Add(const v1::TrackRequest& input, const codec::ScatteredBytes& cloud_data);
  // The diagnostics and outputs since the last call.
  void EmitNews();
  // Works off what is waiting, and emits all that is left and the summary.
  void Finish();

  const Tracker& tracker() const { return *tracker_; }

 private:
  absl::Status AddImu(const v1::ImuBatch& batch);
  absl::Status AddCloud(const v1::Cloud& cloud, const codec::ScatteredBytes& data);
  void EmitTiming();
  v1::TrackSummary Summary() const;

  CpuMeter& meter_;
  const ResponseSink& emit_;
  DiagnosticLog log_;
  CloudReader reader_{log_};
  std::unique_ptr<Tracker> tracker_;

  v1::TrackSummary counts_;
  std::optional<Nanoseconds> untimed_cloud_ns_;
  int64_t timed_cpu_ns_ = 0;

  // Kept for their memory.
  std::vector<ImuSample> samples_;
  Sweep sweep_;
};

}  // namespace fleetlio
