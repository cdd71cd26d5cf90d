#include "client/cli/outputs/summary.h"

#include <map>

#include "client/cli/support/fleet_text.h"
#include "client/cli/support/text.h"

namespace fleetlio::cli {
namespace {

constexpr int kSummaryFormatVersion = 1;

const char* WordFor(RunFacts::Ending ending) {
  if (ending == RunFacts::Ending::kComplete) return "complete";
  return ending == RunFacts::Ending::kInterrupted ? "interrupted" : "failed";
}

Json LidarJson(const v1::Lidar& lidar) {
  return Json::Object(
      {{"topic", lidar.name()}, {"extrinsic", lidar.has_imu_from_lidar() ? PoseJson(lidar.imu_from_lidar()) : Json()}});
}

Json OptionsJson(const v1::StartTrack& start) {
  const std::map<std::string, std::string> sorted(start.options().begin(), start.options().end());
  return Json::Object({sorted.begin(), sorted.end()});
}

Json PosesByHealth(const TrackHistory& history) {
  Json::Members counts;
  for (const auto health : {v1::HEALTH_INITIALIZING, v1::HEALTH_TRACKING, v1::HEALTH_DEGRADED, v1::HEALTH_LOST}) {
    counts.emplace_back(EnumWord(v1::Health_Name(health)), history.poses_by_health[health]);
  }
  return Json::Object(counts);
}

Json CpuByStage(const v1::TrackSummary& totals) {
  Json::Members stages;
  for (const v1::StageTiming& stage : totals.stages()) {
    stages.emplace_back(stage.name(), stage.cpu_ms() / static_cast<double>(totals.sweeps()));
  }
  return Json::Object(stages);
}

Json FileJson(const WrittenFile& file) {
  Json::Members members = {{"name", file.path.filename().string()}};
  if (!file.unit.empty()) members.emplace_back(file.unit, file.count);
  return Json::Object(members);
}

}  // namespace

Json Summarise(const RunFacts& run, const TrackHistory& history, const Diagnostics& diagnostics,
               const std::vector<WrittenFile>& files) {
  const auto sweeps = static_cast<double>(run.totals.sweeps());
  const auto cpu_of = [&](const std::optional<ProcessUsage>& usage) { return usage ? usage->cpu_ms / sweeps : Json(); };
  const auto memory_of = [](const std::optional<ProcessUsage>& usage) { return usage ? usage->peak_rss_mb : Json(); };
  return Json::Object({
      {"format_version", kSummaryFormatVersion},
      {"server_version", run.server_version},
      {"recording", run.recording},
      {"lidars", Json::Array(run.start.lidars(), LidarJson)},
      {"imu_topic", run.imu_topic},
      {"track_id", run.started.track_id()},
      {"estimator", run.started.estimator()},
      {"map_plugin", run.started.map_plugin()},
      {"options", OptionsJson(run.start)},
      {"ending", WordFor(run.ending)},
      {"health", EnumWord(v1::Health_Name(run.totals.health()))},
      {"health_reason", history.last_state.health_reason()},
      {"sweeps", run.totals.sweeps()},
      {"imu_samples", run.totals.imu_samples()},
      {"poses", history.poses},
      {"poses_by_health", PosesByHealth(history)},
      {"segments", history.poses > 0 ? history.last_state.segment() + 1 : 0},
      {"duration_s", history.duration_s},
      {"path_length_m", history.path_length_m},
      {"localize_in", MapVersionJson(run.started.localize_in())},
      {"first_fix_s", history.first_fix_s ? *history.first_fix_s : Json()},
      {"localization", LocalizationJson(history.last_state.localization())},
      {"loops_closed", history.loops_closed},
      {"saved_map", run.saved_map ? MapJson(*run.saved_map) : Json()},
      {"working_map_points", run.totals.map_points()},
      {"working_map_bytes", run.totals.map_bytes()},
      {"bytes_sent", run.bytes_sent},
      {"map_delta_bytes", history.map_delta_bytes},
      {"reconnects", run.outages.reconnects()},
      {"outages", run.outages.ToJson()},
      {"longest_pause_s", run.outages.longest_pause_s()},
      {"wall_time_s", run.wall_time_s},
      {"cpu_ms_per_sweep", run.totals.cpu_ms() / sweeps},
      {"cpu_ms_median", Quantile(history.sweep_cpu_ms, 0.5)},
      {"cpu_ms_p99", Quantile(history.sweep_cpu_ms, 0.99)},
      {"cpu_ms_max", Quantile(history.sweep_cpu_ms, 1)},
      {"cpu_ms_by_stage", CpuByStage(run.totals)},
      {"server_cpu_ms_per_sweep", cpu_of(run.server_usage)},
      {"server_peak_rss_mb", memory_of(run.server_usage)},
      {"client_cpu_ms_per_sweep", cpu_of(run.client_usage)},
      {"client_peak_rss_mb", memory_of(run.client_usage)},
      {"files", Json::Array(files, FileJson)},
      {"diagnostics", diagnostics.ToJson()},
  });
}

}  // namespace fleetlio::cli
