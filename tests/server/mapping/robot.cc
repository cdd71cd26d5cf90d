#include "tests/server/mapping/robot.h"

#include <algorithm>

namespace fleetlio::testing {
namespace {

constexpr Nanoseconds kPeriodNs = 100'000'000;

}  // namespace

Route::Route(simulation::Scenario scenario) {
  scenario.motion = simulation::Motion::kMoving;
  scenario.speed_mps = 5;
  scenario.lidars[0].instantaneous = true;
  scenario.lidars[0].max_range_m = 40;
  const Simulated simulated(scenario);
  sweeps = simulated.sweeps;
  for (const Sweep& sweep : sweeps) T_world_imu.push_back(simulated.TrueState(sweep.end_ns).T_odom_imu);
}

const Route& Circle() {
  static const Route route({.duration_s = 16});
  return route;
}

const Route& OtherYard() {
  static const Route route({.seed = 2, .duration_s = 8});
  return route;
}

const Route& Road() {
  static const Route route({.new_ground = true, .duration_s = 30});
  return route;
}

const Route& Tunnel() {
  static const Route route({.scene = simulation::Scene::kTunnel, .duration_s = 12});
  return route;
}

Pose LevelPose(const Vector3d& position, double heading_rad) { return {Exp(Vector3d(0, 0, heading_rad)), position}; }

Robot::Robot(const MappingConfig& config, const MappingOptions& options)
    : mapper(Mapper::Create(config, options, log).value()) {}

void Robot::Drive(const Route& route, int from, int to) {
  for (int i = from; i != to; i += from < to ? 1 : -1) Visit(route.sweeps.at(i), route.T_world_imu[i]);
}

void Robot::Visit(Sweep sweep, const Pose& T_world_imu) {
  sweep.start_ns = sweep.end_ns = kPeriodNs * static_cast<Nanoseconds>(moments.size());
  const Pose T_odom_imu = T_odom_world * T_world_imu;
  const auto moved = mapper->Observe({.sweep = sweep, .motion = {{{sweep.end_ns, T_odom_imu}}}, .segment = segment});
  if (moved) moves.push_back(*moved);
  mapper->Note(sweep.end_ns, T_odom_imu);
  const std::optional<Pose> T_map_odom = mapper->T_map_odom();
  moments.push_back(
      {mapper->localization(), T_map_odom ? std::optional(*T_map_odom * T_odom_imu) : std::nullopt, T_world_imu});
}

std::shared_ptr<MemoryTiles> Robot::Save() {
  mapper->Finish();
  auto tiles = std::make_shared<MemoryTiles>();
  EXPECT_EQ(mapper->WriteMap(*tiles), absl::OkStatus());
  return tiles;
}

bool Robot::Was(LocalizationStatus status) const {
  return std::ranges::any_of(moments, [&](const Moment& moment) { return moment.localization->status == status; });
}

uint64_t Robot::Count(std::string_view code) const {
  const auto found = std::ranges::find(log.all(), code, &Diagnostic::code);
  return found == log.all().end() ? 0 : found->count;
}

double Robot::WorstLiveErrorM(const Pose& T_map_world, size_t from) const {
  double worst = 0;
  for (const Moment& moment : std::span(moments).subspan(from)) {
    if (!moment.T_map_imu) continue;
    worst = std::max(worst, (moment.T_map_imu->translation - T_map_world * moment.T_world_imu.translation).norm());
  }
  return worst;
}

double Robot::WorstSavedErrorM() const {
  const std::vector<MapPose> trajectory = mapper->Trajectory();
  EXPECT_EQ(trajectory.size(), moments.size());
  double worst = 0;
  for (size_t i = 0; i < trajectory.size(); ++i) {
    worst = std::max(worst, (trajectory[i].T_map_imu.translation - moments[i].T_world_imu.translation).norm());
  }
  return worst;
}

std::shared_ptr<MemoryTiles> MapOf(const Route& route, int from, int to) {
  Robot robot({.record = true}, {.close_loops = false, .remove_moving = false});
  robot.Drive(route, from, to);
  return robot.Save();
}

const std::shared_ptr<MemoryTiles>& CircleMap() {
  static const auto tiles = MapOf(Circle(), 0, kLapSweeps);
  return tiles;
}

void ForEachPoint(const TileSource& tiles, const std::function<void(const Vector3d&)>& visit) {
  for (const TileKey key : tiles.Keys()) {
    const Tile tile = tiles.Load(key).value();
    for (size_t i = 0; i < tile.points.size(); ++i) visit(tile[i]);
  }
}

std::shared_ptr<const SiteMap> Site(std::shared_ptr<const TileSource> tiles, size_t budget_bytes) {
  return std::make_shared<SiteMap>(std::move(tiles), budget_bytes);
}

}  // namespace fleetlio::testing
