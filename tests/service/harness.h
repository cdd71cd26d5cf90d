#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "client/cpp/client.h"
#include "client/cpp/local_server.h"
#include "tests/service/inputs/inputs.h"
#include "tests/support/files.h"

namespace fleetlio::testing {

template <class T>
T ValueOf(absl::StatusOr<T> result) {
  if (!result.ok()) throw std::runtime_error(result.status().ToString());
  return *std::move(result);
}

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

// For a track that ends when its call does.
inline const client::TrackOptions kOneCall{.resumable = false};

v1::StartTrack Named(const std::string& track_id);

using MapPoints = std::vector<client::MapPoint>;

// In a square around the origin, on a lattice that the store keeps exactly.
MapPoints RandomPoints(size_t count, double edge_m, unsigned seed = 1);
// In any order.
bool AreSamePoints(MapPoints some, MapPoints others);

// The test's own time limit turns a hang into a failure.
void WaitUntil(const std::function<bool()>& condition);

// The built server, with the faulty plugins beside its own.
client::LocalServerOptions TestServerOptions(int threads = 1, const std::vector<std::string>& arguments = {});

// A server process and a client of it. The process must exit cleanly.
class TestServer {
 public:
  explicit TestServer(int threads = 1, const std::vector<std::string>& arguments = {});
  ~TestServer();

  Outcome Run(const Inputs& inputs, const v1::StartTrack& start = {}) const;
  absl::StatusOr<v1::ImportMapResponse> Import(const std::string& name, MapPoints points) const;
  absl::StatusOr<MapPoints> Export(const std::string& name, uint32_t version = 0, double resolution_m = 0) const;
  absl::StatusOr<std::vector<v1::TrajectoryPose>> Trajectory(
      const std::string& track_id, v1::TrajectoryKind kind = v1::TRAJECTORY_KIND_ODOMETRY) const;

  const std::unique_ptr<client::LocalServer> process;
  const client::Client client;
};

// A database in a directory of its own.
class TestStore {
 public:
  std::vector<std::string> flags() const { return {"--store=sqlite:" + (directory_.path() / "store.db").string()}; }

  // With its log.
  uintmax_t Bytes() const {
    uintmax_t bytes = 0;
    for (const auto& file : std::filesystem::directory_iterator(directory_.path())) bytes += file.file_size();
    return bytes;
  }

 private:
  ScratchDir directory_;
};

MATCHER_P2(FailsWith, code, words, "") {
  return arg.code() == code && std::string(arg.message()).find(words) != std::string::npos;
}

}  // namespace fleetlio::testing
