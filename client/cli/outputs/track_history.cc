#include "client/cli/outputs/track_history.h"

#include <algorithm>

#include "client/cli/outputs/output.h"
#include "client/cli/support/pose.h"
#include "client/cli/support/text.h"

namespace fleetlio::cli {

void TrackHistory::Add(const v1::TrackResponse& response) {
  if (response.has_timing()) {
    sweep_times_s.push_back(duration_s);
    sweep_cpu_ms.push_back(response.timing().cpu_ms());
  }
  if (response.map_moved().cause() == v1::MAP_MOVE_CAUSE_LOOP_CLOSED) ++loops_closed;
  if (response.has_map_delta()) map_delta_bytes += response.ByteSizeLong();
  if (!IsCorrectedState(response)) return;

  const v1::State& state = response.state();
  const v1::Health health = v1::Health_IsValid(state.health()) ? state.health() : v1::HEALTH_UNSPECIFIED;
  const Eigen::Vector3d position = ToEigen(state.odom_from_imu().translation());
  const double previous_s = duration_s;
  if (poses > 0) {
    duration_s += std::max(0.0, SecondsBetween(last_state.time_ns(), state.time_ns()));
    if (state.segment() == last_state.segment()) {
      path_length_m += (position - ToEigen(last_state.odom_from_imu().translation())).norm();
    }
  }
  ++poses;
  ++poses_by_health[health];
  last_state = state;
  if (!first_fix_s && state.has_localization() && state.has_map_from_odom()) first_fix_s = duration_s;
  path.Add({duration_s, position.x(), position.y(), position.z(), ToEigen(state.linear_velocity()).norm(), health,
            state.segment()});
  if (spells.empty() || spells.back().health != health)
    spells.push_back({previous_s, 0, health, state.health_reason()});
  spells.back().to_s = duration_s;
}

}  // namespace fleetlio::cli
