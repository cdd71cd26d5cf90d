#include "tests/service/harness.h"

#include <algorithm>
#include <chrono>
#include <random>
#include <thread>
#include <tuple>
#include <utility>

namespace fleetlio::testing {

absl::Status Send(client::Track& track, const Inputs& inputs) {
  for (const v1::TrackRequest& input : inputs) {
    absl::Status status = input.has_imu() ? track.Send(input.imu()) : track.Send(input.cloud());
    if (!status.ok()) return status;
  }
  return absl::OkStatus();
}

std::vector<v1::State> Outcome::States(v1::StateKind kind) const {
  std::vector<v1::State> states;
  for (const v1::TrackResponse& output : outputs) {
    if (output.state().kind() == kind) states.push_back(output.state());
  }
  return states;
}

std::string Outcome::Trajectory() const {
  std::string bytes;
  for (const v1::State& state : States()) bytes += state.SerializeAsString();
  return bytes;
}

v1::Diagnostic Outcome::Diagnostic(const std::string& code) const {
  for (const v1::Diagnostic& diagnostic : summary.diagnostics()) {
    if (diagnostic.code() == code) return diagnostic;
  }
  return {};
}

v1::StartTrack Named(const std::string& track_id) {
  v1::StartTrack start;
  start.set_track_id(track_id);
  return start;
}

MapPoints RandomPoints(size_t count, double edge_m, unsigned seed) {
  std::mt19937 random(seed);
  const auto upto = [&](double length_m) {
    return static_cast<double>(random() % static_cast<unsigned>(length_m * 1024)) / 1024;
  };
  MapPoints points(count);
  for (client::MapPoint& point : points) {
    point = {upto(edge_m) - edge_m / 2, upto(edge_m) - edge_m / 2, upto(4), static_cast<float>(random() % 256)};
  }
  return points;
}

bool AreSamePoints(MapPoints some, MapPoints others) {
  const auto values = [](const client::MapPoint& p) { return std::tuple(p.x, p.y, p.z, p.intensity); };
  std::ranges::sort(some, {}, values);
  std::ranges::sort(others, {}, values);
  return std::ranges::equal(some, others, {}, values, values);
}

void WaitUntil(const std::function<bool()>& condition) {
  while (!condition()) std::this_thread::sleep_for(std::chrono::milliseconds(10));
}

client::LocalServerOptions TestServerOptions(int threads, const std::vector<std::string>& arguments) {
  const std::filesystem::path build = (BuiltPluginDir() / "../../..").lexically_normal();
  return {.threads = threads,
          .plugin_dirs = {build / "tests/service/plugins"},
          .program = build / "bin/fleetlio-server",
          .log_level = "error",
          .arguments = arguments};
}

TestServer::TestServer(int threads, const std::vector<std::string>& arguments)
    : process(ValueOf(client::LocalServer::Start(TestServerOptions(threads, arguments)))),
      client(ValueOf(client::Client::Connect(process->address()))) {}

TestServer::~TestServer() { EXPECT_EQ(process->Stop(), absl::OkStatus()); }

Outcome TestServer::Run(const Inputs& inputs, const v1::StartTrack& start) const {
  Outcome outcome;
  const auto track = client.StartTrack(start, [&](const auto& output) { outcome.outputs.push_back(output); });
  outcome.status = track.ok() ? Send(**track, inputs) : track.status();
  if (!outcome.status.ok()) return outcome;
  const absl::StatusOr<v1::TrackSummary> summary = (*track)->Finish();
  outcome.status = summary.status();
  outcome.summary = summary.value_or(v1::TrackSummary());
  return outcome;
}

absl::StatusOr<v1::ImportMapResponse> TestServer::Import(const std::string& name, MapPoints points) const {
  return client.maps().Import(name, [&] { return std::exchange(points, {}); });
}

absl::StatusOr<MapPoints> TestServer::Export(const std::string& name, uint32_t version, double resolution_m) const {
  v1::ExportMapRequest request;
  request.mutable_map()->set_name(name);
  request.mutable_map()->set_version(version);
  request.set_resolution_m(resolution_m);
  MapPoints points;
  absl::Status status = client.maps().Export(
      request, [](const v1::MapInfo&) {}, [&](auto some) { points.insert(points.end(), some.begin(), some.end()); });
  if (!status.ok()) return status;
  return points;
}

absl::StatusOr<std::vector<v1::TrajectoryPose>> TestServer::Trajectory(const std::string& track_id,
                                                                       v1::TrajectoryKind kind) const {
  v1::GetTrajectoryRequest request;
  request.set_track_id(track_id);
  request.set_kind(kind);
  return client.fleet().GetTrajectory(request);
}

}  // namespace fleetlio::testing
