#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "client/cli/support/sample.h"
#include "fleetlio/v1/tracking.pb.h"

namespace fleetlio::cli {

// What the summary and the report need of a track's responses. It grows by 16 bytes a sweep.
struct TrackHistory {
  struct Waypoint {
    double time_s;  // Like all times here, the track's running time: it stands still where the stamps jump back.
    double x, y, z;
    double speed_mps;
    v1::Health health;
    uint32_t segment;
  };
  // Consecutive poses of one health, with the first one's reason.
  struct Spell {
    double from_s;
    double to_s;
    v1::Health health;
    std::string reason;
  };

  void Add(const v1::TrackResponse& response);

  uint64_t poses = 0;
  std::array<uint64_t, v1::Health_ARRAYSIZE> poses_by_health{};
  v1::State last_state;
  std::optional<double> first_fix_s;
  uint64_t loops_closed = 0;
  uint64_t map_delta_bytes = 0;
  double duration_s = 0;
  double path_length_m = 0;
  EvenSample<Waypoint> path{8192};
  std::vector<Spell> spells;
  std::vector<double> sweep_times_s;
  std::vector<double> sweep_cpu_ms;
};

}  // namespace fleetlio::cli
