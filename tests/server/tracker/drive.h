#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <string>
#include <variant>
#include <vector>

#include "client/simulation/simulation.h"
#include "server/tracker/tracker.h"
#include "tests/server/support/simulated.h"

namespace fleetlio {

using simulation::Scenario;
using testing::BuiltPlugins;
using ::testing::Contains;
using ::testing::ElementsAre;
using testing::EstimatorNames;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::IsSupersetOf;
using ::testing::UnorderedElementsAre;

// Of the error of a track on which nothing has gone wrong.
inline constexpr double kGoodM = 0.03;

struct TestCloud {
  std::string lidar;
  Sweep sweep;
  PointTimes times = PointTimes::kPerPoint;
};

// One message of a recording. Times called `at_s` count from the recording's start, and are true ones.
struct Message {
  double at_s;       // when it was measured; for a cloud, its end
  double arrival_s;  // which sets the order
  std::variant<ImuSample, TestCloud> content;
};

struct Span {
  double from_s = -1e9;
  double to_s = 1e9;

  bool Holds(double at_s) const { return at_s >= from_s && at_s < to_s; }
};

// Everything that came out of a track.
struct Tracked {
  std::vector<TrackState> states;  // the corrected ones
  std::vector<TrackState> predictions;
  std::vector<MapDelta> deltas;
  std::vector<size_t> states_before_delta;
  std::vector<RegisteredSweep> sweeps;
  std::vector<MapMoved> moves;
  std::unique_ptr<DiagnosticLog> log = std::make_unique<DiagnosticLog>();
  std::unique_ptr<Tracker> tracker;

  // Leaves out `weak_geometry`, which sweeps this sparse earn now and then.
  std::vector<std::string> Codes() const;
  // An empty one with a count of 0 if the code was not reported.
  Diagnostic Find(std::string_view code) const;
  uint32_t segments() const { return states.empty() ? 0 : states.back().segment + 1; }
  // The corrected states, bit for bit.
  std::string Bytes() const;
  // Likewise every output and diagnostic, the working map and any recorded one, a line for each kind.
  std::string AllBytes() const;
};

// A simulated recording that a test can damage before it is tracked.
class Drive {
 public:
  explicit Drive(const Scenario& scenario);

  void EditImu(Span span, const std::function<void(ImuSample&)>& edit);
  void EditClouds(Span span, const std::function<void(TestCloud&)>& edit);
  void ShiftImuClock(double by_s, Span span = {});
  void ShiftLidarClock(double by_s, Span span = {});
  void DelayClouds(double by_s);
  void DropImu(Span span = {});
  void DropClouds(Span span = {}, std::string_view lidar = "0");
  void Set(std::string name, std::string value) { config.options.emplace_back(std::move(name), std::move(value)); }

  // Checks on the way that every state is finite and later than the last of its kind and segment.
  Tracked Track(bool finish = true) const;

  double SecondsAt(const TrackState& state) const;
  Pose TruthAt(Nanoseconds time_ns) const;
  // Takes odom to the true world, judged by one state.
  Pose WorldFromOdom(const TrackState& state) const;
  // The root mean square error of the positions within a span, once they are aligned with the truth as a whole.
  double Error(const Tracked& tracked, Span span = {}) const;

  TrackConfig config;  // with the true extrinsics; the LiDARs are named "0", "1" and so on
  std::vector<Message> messages;
  std::function<void(Tracked&)> after_input = [](Tracked&) {};  // and after Finish, with the outputs taken
  size_t imu_batch = 1000;                                      // the most samples in one call
  std::string imu_frame = "imu";
  std::string lidar_frame = "lidar";
  std::vector<std::string_view> field_names;

 private:
  simulation::Simulation simulation_;
};

// Short, and at speed from the first instant.
Scenario Cruise(double duration_s);
Scenario HandHeld(double duration_s);
// With a slow IMU, and so many firings in a sweep.
Scenario Sparse(Scenario scenario, int columns);

}  // namespace fleetlio
