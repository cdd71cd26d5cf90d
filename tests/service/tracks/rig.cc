#include "tests/service/tracks/rig.h"

#include <thread>

#include "server/service/tracks/fleet.h"

namespace fleetlio::testing {

RigServer::RigServer(const std::string& store_url, const TrackPolicy& policy)
    : plugins_({PLUGIN_DIR}),
      store_(OpenStore(store_url)),
      backend_({policy, 1, size_t{64} << 20, [](bool) {}}, plugins_, *store_, metrics_) {}

v1::TrackInfo RigServer::Info(const std::string& track_id) const {
  const v1::ListTracksResponse page = resources().fleet.List(kDefaultTenant, {});
  for (const v1::TrackInfo& info : page.tracks()) {
    if (info.track_id() == track_id) return info;
  }
  return {};
}

std::vector<int64_t> RigServer::PoseTimes(const std::string& track_id) const {
  v1::GetTrajectoryRequest request;
  request.set_track_id(track_id);
  std::vector<int64_t> times;
  resources().fleet.ReadTrajectory(kDefaultTenant, request, [&](const v1::GetTrajectoryResponse& some) {
    for (const v1::TrajectoryPose& pose : some.poses()) times.push_back(pose.time_ns());
  });
  return times;
}

RigCall::RigCall(const RigServer& server, const v1::StartTrack& start, uint64_t received_output)
    : protocol_(
          server.resources(), {},
          [this](std::string_view bytes) { responses.emplace_back().ParseFromString(std::string(bytes)); }, [] {}) {
  v1::TrackRequest request;
  *request.mutable_start() = start;
  request.set_received_output(received_output);
  Send(request);
}

void RigCall::Send(const v1::TrackRequest& request, Clock::duration waited) {
  SendBytes(request.SerializeAsString(), waited);
}

void RigCall::SendBytes(const std::string& bytes, Clock::duration waited) {
  codec::ScatteredBytes wire;
  wire.Append(bytes);
  protocol_.Receive(wire, Clock::now() - waited);
  protocol_.Poll();
}

void RigCall::Send(const Inputs& inputs, uint64_t first, uint64_t last) {
  for (uint64_t sequence = first; sequence <= last; ++sequence) {
    v1::TrackRequest request = inputs.at(sequence - 1);
    request.set_sequence(sequence);
    Send(request);
  }
}

absl::Status RigCall::Finish() {
  v1::TrackRequest request;
  request.mutable_finish();
  Send(request);
  return Outcome();
}

void RigCall::PollUntil(const std::function<bool()>& condition) {
  for (protocol_.Poll(); !condition() && !protocol_.outcome(); protocol_.Poll()) {
    std::this_thread::sleep_for(std::chrono::microseconds(200));
  }
}

absl::Status RigCall::Outcome() {
  PollUntil([] { return false; });
  return protocol_.outcome().value_or(absl::UnknownError("The call is not over."));
}

v1::Acknowledgement RigCall::acknowledgement() const {
  const auto last = std::ranges::find_if(responses.rbegin(), responses.rend(), &v1::TrackResponse::has_acknowledgement);
  return last == responses.rend() ? v1::Acknowledgement() : last->acknowledgement();
}

std::vector<v1::TrackResponse> RigCall::Numbered() const {
  std::vector<v1::TrackResponse> numbered = responses;
  std::erase_if(numbered, [](const v1::TrackResponse& response) { return response.sequence() == 0; });
  return numbered;
}

v1::StartTrack Resumable(const std::string& track_id, const std::string& run_id) {
  v1::StartTrack start;
  start.set_track_id(track_id);
  start.set_run_id(run_id);
  start.mutable_outputs()->set_map_deltas(true);
  return start;
}

v1::StartTrack Resuming(v1::StartTrack start) {
  start.set_resume(true);
  return start;
}

std::vector<std::string> Comparable(std::vector<v1::TrackResponse> outputs) {
  std::vector<std::string> bytes;
  for (v1::TrackResponse& output : outputs) {
    if (output.has_timing()) output.mutable_timing()->clear_cpu_ms();
    if (output.has_summary()) {
      output.mutable_summary()->clear_cpu_ms();
      output.mutable_summary()->clear_stages();
      output.mutable_summary()->clear_map_bytes();
    }
    bytes.push_back(output.SerializeAsString());
  }
  return bytes;
}

}  // namespace fleetlio::testing
