#pragma once

#include <gmock/gmock.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "client/cpp/client.h"
#include "client/cpp/local_server.h"
#include "client/simulation/scenario.h"

namespace fleetlio::testing {

// Only the IMU batches and clouds.
using Inputs = std::vector<v1::TrackRequest>;

Inputs Simulate(const simulation::Scenario& scenario = {.motion = simulation::Motion::kMoving, .duration_s = 2});
v1::Cloud& NthCloud(Inputs& inputs, int index);
absl::Status Send(client::Track& track, const Inputs& inputs);

struct Outcome {
  absl::Status status;
  v1::TrackSummary summary;
  std::vector<v1::TrackResponse> outputs;

  std::vector<v1::State> States(v1::StateKind kind = v1::STATE_KIND_CORRECTED) const;
  // Every corrected state, byte for byte.
  std::string Trajectory() const;
  // From the summary; its count is 0 if there is none of this code.
  v1::Diagnostic Diagnostic(const std::string& code) const;
};

// The built server, with the faulty plugins beside its own.
client::LocalServerOptions TestServerOptions(int threads = 1, const std::vector<std::string>& arguments = {});

// A server process and a client of it. The process must exit cleanly.
class TestServer {
 public:
  explicit TestServer(int threads = 1, const std::vector<std::string>& arguments = {});
  ~TestServer();

  Outcome Run(const Inputs& inputs, const v1::StartTrack& start = {}) const;

  const std::unique_ptr<client::LocalServer> process;
  const client::Client client;
};

MATCHER_P2(FailsWith, code, words, "") {
  return arg.code() == code && std::string(arg.message()).find(words) != std::string::npos;
}

}  // namespace fleetlio::testing
