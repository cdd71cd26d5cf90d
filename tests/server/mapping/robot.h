#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <memory>
#include <vector>

#include "server/geometry/so3.h"
#include "server/mapping/mapper.h"
#include "server/mapping/memory_tiles.h"
#include "server/mapping/site_map.h"
#include "tests/server/support/simulated.h"

namespace fleetlio::testing {

inline constexpr size_t kAmpleBytes = size_t{1} << 30;

// Sweeps half a metre apart, each of one instant, so that a robot can visit them in any order.
struct Route {
  explicit Route(simulation::Scenario scenario);

  std::vector<Sweep> sweeps;
  std::vector<Pose> T_world_imu;
};

inline constexpr int kLapSweeps = 126;
// A lap and a quarter, another yard's beginning, 150 m of straight road, and a tunnel.
const Route& Circle();
const Route& OtherYard();
const Route& Road();
const Route& Tunnel();

Pose LevelPose(const Vector3d& position, double heading_rad = 0);

// A Mapper behind odometry that is exact, until a test moves `T_odom_world`.
class Robot {
 public:
  struct Moment {
    std::optional<Localization> localization;
    std::optional<Pose> T_map_imu;
    Pose T_world_imu;
  };

  explicit Robot(const MappingConfig& config, const MappingOptions& options = {});

  // Visits the sweeps from `from` on and stops before `to`, which may be the lesser.
  void Drive(const Route& route, int from, int to);
  void Visit(Sweep sweep, const Pose& T_world_imu);
  std::shared_ptr<MemoryTiles> Save();

  LocalizationStatus status() const { return moments.back().localization->status; }
  bool Was(LocalizationStatus status) const;
  uint64_t Count(std::string_view code) const;
  // Of the live poses from a moment on, and of the finished trajectory.
  double WorstLiveErrorM(const Pose& T_map_world = {}, size_t from = 0) const;
  double WorstSavedErrorM() const;

  DiagnosticLog log;
  std::unique_ptr<Mapper> mapper;
  Pose T_odom_world;
  uint32_t segment = 0;
  std::vector<Moment> moments;
  std::vector<MapMoved> moves;
};

// In the world's frame.
std::shared_ptr<MemoryTiles> MapOf(const Route& route, int from, int to);
const std::shared_ptr<MemoryTiles>& CircleMap();

void ForEachPoint(const TileSource& tiles, const std::function<void(const Vector3d&)>& visit);
std::shared_ptr<const SiteMap> Site(std::shared_ptr<const TileSource> tiles, size_t budget_bytes = kAmpleBytes);

}  // namespace fleetlio::testing
