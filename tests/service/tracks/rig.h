#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "fleetlio/v1/fleet.pb.h"
#include "server/map/plugin_registry.h"
#include "server/service/insight/metrics.h"
#include "server/service/tracks/backend.h"
#include "server/service/tracks/track_protocol.h"
#include "server/store/store.h"
#include "tests/service/inputs/inputs.h"

namespace fleetlio::testing {

// Checkpoints follow each other as fast as they can be written.
inline constexpr TrackPolicy kEagerPolicy{.checkpoint_interval_s = 0};

// One replica, all but its gRPC services.
class RigServer {
 public:
  explicit RigServer(const std::string& store_url = "", const TrackPolicy& policy = kEagerPolicy);

  const TrackResources& resources() const { return backend_.resources(); }
  v1::TrackInfo Info(const std::string& track_id) const;
  std::vector<int64_t> PoseTimes(const std::string& track_id) const;

 private:
  PluginRegistry plugins_;
  Metrics metrics_;
  std::unique_ptr<Store> store_;
  Backend backend_;
};

// One call of `Track`, worked on the caller's thread. Destroying it before its end is what a killed server does.
class RigCall {
 public:
  RigCall(const RigServer& server, const v1::StartTrack& start, uint64_t received_output = 0);

  void Send(const v1::TrackRequest& request, Clock::duration waited = {});
  void SendBytes(const std::string& bytes, Clock::duration waited = {});
  // Those numbered from `first` to `last`, where the first of all has the number 1.
  void Send(const Inputs& inputs, uint64_t first, uint64_t last);
  absl::Status Finish();
  // Polls until the condition holds, or the call is over.
  void PollUntil(const std::function<bool()>& condition);
  absl::Status Outcome();

  TrackProtocol& protocol() { return protocol_; }
  uint64_t next_sequence() const { return responses.at(0).started().next_sequence(); }
  v1::Acknowledgement acknowledgement() const;
  std::vector<v1::TrackResponse> Numbered() const;

  std::vector<v1::TrackResponse> responses;

 private:
  TrackProtocol protocol_;
};

v1::StartTrack Resumable(const std::string& track_id, const std::string& run_id = "first-run");
v1::StartTrack Resuming(v1::StartTrack start);

// Each output's bytes, without the CPU times.
std::vector<std::string> Comparable(std::vector<v1::TrackResponse> outputs);

}  // namespace fleetlio::testing
