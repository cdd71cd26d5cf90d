#include "client/cli/load/figures.h"

#include <fmt/core.h>

#include <algorithm>

#include "client/cli/support/sample.h"
#include "client/cli/support/text.h"

namespace fleetlio::cli {
namespace {

// Delays count from when a cloud was due, so a sender that is held up cannot hide them.
void AddClouds(const RobotLog& log, const LoadWindow& window, double deadline_ms, LoadFigures& figures) {
  for (const RobotLog::Cloud& cloud : log.clouds) {
    if (!window.Holds(cloud.due_s)) continue;
    ++figures.clouds;
    if (cloud.dropped) ++figures.dropped_clouds;
    if (!cloud.posed_s) continue;
    if (figures.delays_ms.emplace_back(1e3 * (*cloud.posed_s - cloud.due_s)) <= deadline_ms) ++figures.poses_on_time;
  }
  const auto first = std::ranges::find_if(log.clouds, [](const auto& cloud) { return cloud.posed_s.has_value(); });
  if (first == log.clouds.end()) return;
  figures.slowest_first_pose_s = std::fmax(figures.slowest_first_pose_s, *first->posed_s - log.start_s);
}

double OnTimeShare(const LoadFigures& figures) {
  return static_cast<double>(figures.poses_on_time) / static_cast<double>(figures.clouds);
}

std::string Figure(double value, int decimals) {
  return std::isfinite(value) ? fmt::format("{:.{}f}", value, decimals) : "-";
}

}  // namespace

LoadFigures Summarise(const std::vector<RobotLog>& logs, const LoadWindow& window, double deadline_ms) {
  LoadFigures figures{.robots = logs.size()};
  double bytes = 0;
  for (const RobotLog& log : logs) {
    AddClouds(log, window, deadline_ms, figures);
    for (const RobotLog::Input& input : log.inputs) {
      if (!window.Holds(input.due_s)) continue;
      bytes += static_cast<double>(input.bytes);
      figures.send_lags_ms.push_back(1e3 * (input.sent_s - input.due_s));
    }
    if (!log.summary.ok() || log.summary->poses() == 0 || log.summary->health() == v1::HEALTH_LOST) {
      ++figures.lost_tracks;
    }
    figures.acknowledgements += log.acknowledgements;
    figures.store_problems += log.store_problems;
    figures.broken_links += log.broken_links;
  }
  figures.robot_mbit_per_s = 8e-6 * bytes / window.seconds() / static_cast<double>(logs.size());
  return figures;
}

Json FiguresJson(const LoadFigures& figures) {
  return Json::Object({{"robots", figures.robots},
                       {"clouds", figures.clouds},
                       {"poses", figures.delays_ms.size()},
                       {"dropped_clouds", figures.dropped_clouds},
                       {"on_time_share", OnTimeShare(figures)},
                       {"delay_median_ms", Quantile(figures.delays_ms, 0.5)},
                       {"delay_p99_ms", Quantile(figures.delays_ms, 0.99)},
                       {"delay_worst_ms", Quantile(figures.delays_ms, 1)},
                       {"slowest_first_pose_s", figures.slowest_first_pose_s},
                       {"lost_tracks", figures.lost_tracks},
                       {"acknowledgements", figures.acknowledgements},
                       {"store_problems", figures.store_problems},
                       {"broken_links", figures.broken_links},
                       {"robot_mbit_per_s", figures.robot_mbit_per_s},
                       {"server_cores", figures.costs.server_cores},
                       {"server_peak_rss_mb", figures.costs.server_peak_rss_mb},
                       {"server_written_mb_per_s", figures.costs.server_written_mb_per_s},
                       {"generator_cores", figures.costs.generator_cores},
                       {"generator_lag_p99_ms", Quantile(figures.send_lags_ms, 0.99)}});
}

std::string FiguresTable(const std::vector<LoadFigures>& runs, double deadline_ms) {
  std::vector<std::vector<std::string>> rows = {{"Robots", fmt::format("In {:g} ms, %", deadline_ms), "Median, ms",
                                                 "99 %, ms", "Worst, ms", "Dropped", "Lost", "Acks", "Cores", "RSS, MB",
                                                 "Writes, MB/s"}};
  for (const LoadFigures& run : runs) {
    rows.push_back({std::to_string(run.robots), Figure(100 * OnTimeShare(run), 2),
                    Figure(Quantile(run.delays_ms, 0.5), 1), Figure(Quantile(run.delays_ms, 0.99), 1),
                    Figure(Quantile(run.delays_ms, 1), 1), std::to_string(run.dropped_clouds),
                    std::to_string(run.lost_tracks), std::to_string(run.acknowledgements),
                    Figure(run.costs.server_cores, 2), Figure(run.costs.server_peak_rss_mb, 0),
                    Figure(run.costs.server_written_mb_per_s, 2)});
  }
  return FormatTable(rows);
}

}  // namespace fleetlio::cli
