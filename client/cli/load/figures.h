#pragma once

#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include "client/cli/load/robot.h"
#include "client/cli/support/json.h"

namespace fleetlio::cli {

// The part of a load test that is measured, on its LoadClock: every robot is running, and past its start.
struct LoadWindow {
  double from_s = 0;
  double to_s = 0;

  bool Holds(double time_s) const { return time_s >= from_s && time_s < to_s; }
  double seconds() const { return to_s - from_s; }
};

// Over the window. Not a number where it is not known, as for a server that is not ours.
struct LoadCosts {
  double server_cores = NAN;
  double server_peak_rss_mb = NAN;
  double server_written_mb_per_s = NAN;
  double generator_cores = NAN;
};

// The result for one number of robots. docs/sizing.md says what each figure means.
struct LoadFigures {
  size_t robots = 0;
  LoadCosts costs;

  // Of the clouds that were due in the window.
  uint64_t clouds = 0;
  uint64_t dropped_clouds = 0;
  uint64_t poses_on_time = 0;
  std::vector<double> delays_ms;
  std::vector<double> send_lags_ms;
  double robot_mbit_per_s = 0;

  // Of the whole run.
  double slowest_first_pose_s = NAN;
  uint64_t lost_tracks = 0;
  uint64_t acknowledgements = 0;
  uint64_t store_problems = 0;
  uint64_t broken_links = 0;
};

LoadFigures Summarise(const std::vector<RobotLog>& logs, const LoadWindow& window, double deadline_ms);

Json FiguresJson(const LoadFigures& figures);
std::string FiguresTable(const std::vector<LoadFigures>& runs, double deadline_ms);

}  // namespace fleetlio::cli
