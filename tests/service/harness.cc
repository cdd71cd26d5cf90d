#include "tests/service/harness.h"

#include <algorithm>
#include <stdexcept>

#include "client/simulation/simulation.h"
#include "tests/codec/cloud_writer.h"
#include "tests/support/files.h"

namespace fleetlio::testing {
namespace {

template <class T>
T ValueOf(absl::StatusOr<T> result) {
  if (!result.ok()) throw std::runtime_error(result.status().ToString());
  return *std::move(result);
}

void Assign(const Eigen::Vector3d& vector, v1::Vector3& message) {
  message.set_x(vector.x());
  message.set_y(vector.y());
  message.set_z(vector.z());
}

v1::Cloud CloudOf(const simulation::Sweep& sweep) {
  const auto field = [&](const char* name, uint32_t offset, float simulation::Point::* member) {
    return FieldSpec{name, v1::FIELD_TYPE_FLOAT32, offset, [&, member](size_t i) { return sweep.points[i].*member; }};
  };
  return WriteCloud({.fields = {field("x", 0, &simulation::Point::x), field("y", 4, &simulation::Point::y),
                                field("z", 8, &simulation::Point::z), field("time", 12, &simulation::Point::time_s)},
                     .point_step = 16,
                     .width = static_cast<uint32_t>(sweep.points.size()),
                     .stamp_ns = sweep.start_ns});
}

}  // namespace

Inputs Simulate(const simulation::Scenario& scenario) {
  Inputs inputs;
  simulation::Simulation simulation(scenario);
  while (const std::optional<simulation::Measurement> measurement = simulation.Next()) {
    if (const auto* sweep = std::get_if<simulation::Sweep>(&*measurement)) {
      *inputs.emplace_back().mutable_cloud() = CloudOf(*sweep);
      continue;
    }
    if (inputs.empty() || !inputs.back().has_imu()) inputs.emplace_back();
    const auto& reading = std::get<simulation::ImuSample>(*measurement);
    v1::ImuSample& sample = *inputs.back().mutable_imu()->add_samples();
    sample.set_time_ns(reading.time_ns);
    Assign(reading.acceleration, *sample.mutable_acceleration());
    Assign(reading.angular_velocity, *sample.mutable_angular_velocity());
  }
  return inputs;
}

v1::Cloud& NthCloud(Inputs& inputs, int index) {
  return *std::ranges::find_if(inputs, [&](const auto& input) {
            return input.has_cloud() && index-- == 0;
          })->mutable_cloud();
}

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

}  // namespace fleetlio::testing
