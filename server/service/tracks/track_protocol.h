#pragma once

#include <absl/status/status.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "fleetlio/v1/tracking.pb.h"
#include "proto/cpp/request_parser.h"
#include "server/base/cpu_meter.h"
#include "server/service/tracks/track_resources.h"

namespace fleetlio {

class OpenTrack;

using ResponseSink = std::function<void(const v1::TrackResponse&)>;

// The rules of one `Track` stream, without gRPC or threads: a start message, numbered inputs, an end. After an error or
// an exception, only `End` may be called.
class TrackProtocol {
 public:
  TrackProtocol(const TrackResources& resources, ResponseSink emit);
  ~TrackProtocol();

  absl::Status Receive(const codec::ScatteredBytes& request);
  // The client has sent everything.
  absl::Status Finish();

  // Comes last, however the track went.
  void End(const absl::Status& outcome);

 private:
  absl::Status Parse(const codec::ScatteredBytes& request);
  absl::Status Start(const v1::StartTrack& start);
  absl::Status Accept(const v1::TrackRequest& input);

  const TrackResources resources_;
  const ResponseSink emit_;
  CpuMeter meter_;
  codec::RequestParser parser_;
  std::string track_id_;
  uint64_t next_sequence_ = 1;
  std::unique_ptr<OpenTrack> track_;
};

}  // namespace fleetlio
