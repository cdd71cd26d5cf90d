#include "tests/server/tracker/drive.h"

#include <fmt/core.h>

#include <algorithm>

#include "server/mapping/memory_tiles.h"

namespace fleetlio {
namespace {

using testing::ToPose;

TestCloud ToCloud(const simulation::Sweep& simulated) {
  TestCloud cloud{std::to_string(simulated.lidar), {simulated.start_ns, simulated.start_ns}};
  for (const simulation::Point& point : simulated.points) {
    cloud.sweep.points.Append({point.x, point.y, point.z}, point.intensity, point.time_s);
    cloud.sweep.ring.push_back(point.ring);
    cloud.sweep.end_ns = simulated.start_ns + FromSeconds(point.time_s);
  }
  return cloud;
}

void Collect(const TrackState& state, std::vector<TrackState>& states) {
  EXPECT_TRUE(state.state.Minus({}).allFinite() && state.covariance.allFinite() && state.angular_velocity.allFinite());
  if (!states.empty()) {
    EXPECT_GT(std::pair(state.segment, state.state.time_ns),
              std::pair(states.back().segment, states.back().state.time_ns));
  }
  states.push_back(state);
}

void Collect(Tracked& tracked) {
  for (TrackOutput& output : tracked.tracker->TakeOutputs()) {
    if (const auto* state = std::get_if<TrackState>(&output)) {
      Collect(*state, state->corrected() ? tracked.states : tracked.predictions);
    } else if (auto* delta = std::get_if<MapDelta>(&output)) {
      EXPECT_EQ(delta->revision, tracked.deltas.size() + 1);
      tracked.deltas.push_back(std::move(*delta));
      tracked.states_before_delta.push_back(tracked.states.size());
    } else if (const auto* moved = std::get_if<MapMoved>(&output)) {
      tracked.moves.push_back(*moved);
    } else {
      tracked.sweeps.push_back(std::get<RegisteredSweep>(std::move(output)));
    }
  }
}

template <class Item, class Write>
std::string Digest(std::string_view what, std::vector<Item> items, const Write& write) {
  std::string bytes;
  Archive archive = Archive::Writing(bytes);
  for (Item& item : items) write(archive, item);
  return fmt::format("{} {} with the hash {}\n", items.size(), what, std::hash<std::string>()(bytes));
}

}  // namespace

std::vector<std::string> Tracked::Codes() const {
  std::vector<std::string> codes;
  for (const Diagnostic& diagnostic : log->all()) {
    if (diagnostic.code != "weak_geometry") codes.push_back(diagnostic.code);
  }
  return codes;
}

Diagnostic Tracked::Find(std::string_view code) const {
  const auto found = std::ranges::find(log->all(), code, &Diagnostic::code);
  return found == log->all().end() ? Diagnostic{} : *found;
}

std::string Tracked::Bytes() const {
  return Digest("states", states, [](Archive& archive, TrackState& state) {
    archive(state.state, state.covariance, state.angular_velocity, state.segment);
  });
}

std::string Tracked::AllBytes() const {
  const auto whole = [](Archive& archive, auto& item) { archive(item); };
  std::vector<std::array<float, 4>> working_map;
  if (tracker->working_map() != nullptr) {
    tracker->working_map()->ForEachBatch([&](const FleetlioPoints& points) {
      for (size_t i = 0; i < points.count; ++i) {
        working_map.push_back({static_cast<float>(points.origin[0] + points.x[i]),
                               static_cast<float>(points.origin[1] + points.y[i]),
                               static_cast<float>(points.origin[2] + points.z[i]), points.intensity[i]});
      }
    });
  }
  std::ranges::sort(working_map);
  MemoryTiles recorded;
  const absl::Status written = tracker->WriteMap(recorded);
  return Digest("states", states, whole) + Digest("predictions", predictions, whole) +
         Digest("diagnostics", log->all(), whole) + Digest("working points", working_map, whole) +
         Digest("deltas", deltas,
                [](Archive& archive, MapDelta& delta) {
                  archive(delta.revision, delta.cleared, delta.change.origin, delta.change.added);
                  for (FleetlioBox& box : delta.change.removed) archive(box.min[0], box.min[1], box.min[2]);
                }) +
         Digest("sweeps", sweeps,
                [](Archive& archive, auto& sweep) { archive(sweep.time_ns, sweep.origin, sweep.points); }) +
         Digest("moves", moves,
                [](Archive& archive, auto& move) { archive(move.time_ns, move.cause, move.T_map_odom); }) +
         Digest("map poses", tracker->MapTrajectory(),
                [](Archive& archive, auto& pose) { archive(pose.time_ns, pose.T_map_imu); }) +
         Digest("tiles", recorded.Keys(),
                [&](Archive& archive, TileKey& key) {
                  archive(key.x, key.y);
                  Tile tile = recorded.Load(key).value();
                  for (TilePoint& point : tile.points) archive(point.x, point.y, point.z, point.intensity);
                }) +
         written.ToString();
}

Drive::Drive(const Scenario& scenario) : simulation_(scenario) {
  for (const simulation::LidarModel& lidar : scenario.lidars) {
    config.lidars.push_back({std::to_string(config.lidars.size()), ToPose(lidar.T_imu_lidar)});
  }
  while (const std::optional<simulation::Measurement> measurement = simulation_.Next()) {
    if (const auto* sample = std::get_if<simulation::ImuSample>(&*measurement)) {
      const double at_s = ToSeconds(sample->time_ns - scenario.start_ns);
      messages.push_back({at_s, at_s, ImuSample{sample->time_ns, sample->acceleration, sample->angular_velocity}});
    } else {
      const auto& sweep = std::get<simulation::Sweep>(*measurement);
      const double end_s = ToSeconds(sweep.end_ns - scenario.start_ns);
      messages.push_back({end_s - 1e-4, end_s, ToCloud(sweep)});
    }
  }
}

void Drive::EditImu(Span span, const std::function<void(ImuSample&)>& edit) {
  for (Message& message : messages) {
    if (auto* sample = std::get_if<ImuSample>(&message.content); sample && span.Holds(message.at_s)) edit(*sample);
  }
}

void Drive::EditClouds(Span span, const std::function<void(TestCloud&)>& edit) {
  for (Message& message : messages) {
    if (auto* cloud = std::get_if<TestCloud>(&message.content); cloud && span.Holds(message.at_s)) edit(*cloud);
  }
}

void Drive::ShiftImuClock(double by_s, Span span) {
  EditImu(span, [&](ImuSample& sample) { sample.time_ns += FromSeconds(by_s); });
}

void Drive::ShiftLidarClock(double by_s, Span span) {
  EditClouds(span, [&](TestCloud& cloud) {
    cloud.sweep.start_ns += FromSeconds(by_s);
    cloud.sweep.end_ns += FromSeconds(by_s);
  });
}

void Drive::DelayClouds(double by_s) {
  for (Message& message : messages) message.arrival_s += std::holds_alternative<TestCloud>(message.content) ? by_s : 0;
}

void Drive::DropImu(Span span) {
  std::erase_if(messages, [&](const Message& message) {
    return std::holds_alternative<ImuSample>(message.content) && span.Holds(message.at_s);
  });
}

void Drive::DropClouds(Span span, std::string_view lidar) {
  std::erase_if(messages, [&](const Message& message) {
    const auto* cloud = std::get_if<TestCloud>(&message.content);
    return cloud != nullptr && cloud->lidar == lidar && span.Holds(message.at_s);
  });
}

Tracked Drive::Track(bool finish) const {
  Tracked tracked;
  tracked.tracker = Tracker::Create(config, BuiltPlugins(), *tracked.log).value();
  std::vector<const Message*> arrivals;
  arrivals.reserve(messages.size());
  for (const Message& message : messages) arrivals.push_back(&message);
  std::ranges::stable_sort(arrivals, {}, &Message::arrival_s);
  const auto settle = [&] {
    Collect(tracked);
    after_input(tracked);
  };
  std::vector<ImuSample> batch;
  const auto send_batch = [&] {
    tracked.tracker->AddImu(std::exchange(batch, {}), imu_frame);
    settle();
  };
  for (const Message* message : arrivals) {
    const auto* cloud = std::get_if<TestCloud>(&message->content);
    if (cloud == nullptr) batch.push_back(std::get<ImuSample>(message->content));
    if (cloud != nullptr || batch.size() == imu_batch) send_batch();
    if (cloud == nullptr) continue;
    Sweep sweep = cloud->sweep;
    EXPECT_TRUE(tracked.tracker->AddSweep({cloud->lidar, lidar_frame, field_names, cloud->times}, sweep).ok());
    settle();
  }
  send_batch();
  if (!finish) return tracked;
  tracked.tracker->Finish();
  settle();
  return tracked;
}

double Drive::SecondsAt(const TrackState& state) const {
  return ToSeconds(state.state.time_ns - simulation_.scenario().start_ns);
}

Pose Drive::TruthAt(Nanoseconds time_ns) const { return ToPose(simulation_.TruthAt(time_ns).T_world_imu); }

Pose Drive::WorldFromOdom(const TrackState& state) const {
  return TruthAt(state.state.time_ns) * state.state.T_odom_imu.Inverse();
}

double Drive::Error(const Tracked& tracked, Span span) const {
  std::vector<const TrackState*> states;
  for (const TrackState& state : tracked.states) {
    if (span.Holds(SecondsAt(state))) states.push_back(&state);
  }
  if (states.empty()) return HUGE_VAL;
  const Quaterniond R_world_odom = WorldFromOdom(*states[states.size() / 2]).rotation;
  Eigen::Matrix3Xd errors(3, states.size());
  for (size_t i = 0; i < states.size(); ++i) {
    const NavState& state = states[i]->state;
    errors.col(i) = R_world_odom * state.T_odom_imu.translation - TruthAt(state.time_ns).translation;
  }
  return std::sqrt((errors.colwise() - errors.rowwise().mean()).squaredNorm() / states.size());
}

Scenario Sparse(Scenario scenario, int columns) {
  scenario.imu.rate_hz = 50;
  scenario.lidars = {{.columns = columns}};
  return scenario;
}

Scenario Cruise(double duration_s) { return {.motion = simulation::Motion::kMoving, .duration_s = duration_s}; }

Scenario HandHeld(double duration_s) { return {.motion = simulation::Motion::kHandHeld, .duration_s = duration_s}; }

}  // namespace fleetlio
