#include <fmt/format.h>
#include <unistd.h>

#include <chrono>
#include <numeric>

#include "client/cli/commands.h"
#include "client/cli/interruption.h"
#include "client/cli/outputs/output_folder.h"
#include "client/cli/replay.h"
#include "client/cli/server.h"
#include "client/cli/support/fleet_text.h"
#include "client/cli/support/text.h"
#include "client/cli/track_setup.h"

namespace fleetlio::cli {
namespace {

using Ending = RunFacts::Ending;

void Show(Console& console, const v1::Diagnostic& diagnostic) {
  const Console::Tone tone = diagnostic.severity() == v1::SEVERITY_ERROR     ? Console::Tone::kError
                             : diagnostic.severity() == v1::SEVERITY_WARNING ? Console::Tone::kWarning
                                                                             : Console::Tone::kInfo;
  console.Say(tone, Describe(diagnostic));
}

// Whatever stops the recording, the server still works off what it has been sent.
absl::StatusOr<v1::TrackSummary> ReplayAndFinish(Replay& replay, recording::Recording& recording, client::Track& track,
                                                 Diagnostics& diagnostics, Console& console, Ending& ending) {
  const std::jthread watch = OnSecondInterruption([&track] { track.Cancel(); });
  try {
    replay.Send(recording).IgnoreError();  // `Finish` gives the same reason.
  } catch (const recording::Error& error) {
    diagnostics.Count(v1::SEVERITY_ERROR, "recording_unreadable", error.what());
    ending = Ending::kFailed;
  }
  diagnostics.Update(recording.warnings());
  console.EndProgress();
  if (Interrupted()) {
    ending = Ending::kInterrupted;
    diagnostics.Count(v1::SEVERITY_WARNING, "interrupted",
                      fmt::format("Interrupted after {} sweeps. What has been tracked is kept.", replay.sweeps()));
  }
  return track.Finish();
}

// Stands in for the summary of a track that did not end with one.
v1::TrackSummary CountedTotals(const Replay& replay, const TrackHistory& history) {
  v1::TrackSummary totals;
  totals.set_sweeps(history.sweep_cpu_ms.size());
  totals.set_imu_samples(replay.imu_samples());
  totals.set_cpu_ms(std::accumulate(history.sweep_cpu_ms.begin(), history.sweep_cpu_ms.end(), 0.0));
  totals.set_health(history.poses > 0 ? history.last_state.health() : v1::HEALTH_INITIALIZING);
  return totals;
}

StoreUse StoreUseOf(const RunArguments& arguments) {
  if (arguments.save_map) return StoreUse::kWrite;
  return arguments.localize_in ? StoreUse::kRead : StoreUse::kNone;
}

// Gives the map's name, unless the server would refuse it: that should not show only after the whole recording.
std::optional<std::string> NameToSaveAs(const RunArguments& arguments, const client::Client& client) {
  if (!arguments.save_map) return std::nullopt;
  std::string name = CheckedMapName(*arguments.save_map);
  ThrowIfFailed(client.maps().List(name).status());
  return name;
}

// Saves the map, and writes the trajectory that goes with it.
absl::Status SaveMap(const std::string& name, const client::Client& client, RunFacts& run, OutputFolder& outputs) {
  if (run.started.has_localize_in() && !outputs.history().first_fix_s) {
    return absl::FailedPreconditionError("Without a fix, the track has no place in the map that it was to extend.");
  }
  const absl::StatusOr<v1::MapInfo> saved = client.maps().Save(run.started.track_id(), name);
  if (!saved.ok()) return saved.status();
  run.saved_map = *saved;
  v1::GetTrajectoryRequest request;
  request.set_track_id(run.started.track_id());
  request.set_kind(v1::TRAJECTORY_KIND_LOOP_CLOSED);
  const absl::StatusOr<std::vector<v1::TrajectoryPose>> poses = client.fleet().GetTrajectory(request);
  if (!poses.ok()) return poses.status();
  if (poses->empty()) return absl::DataLossError("The server did not keep the poses. Its log says why.");
  outputs.WriteLoopClosed(*poses);
  return absl::OkStatus();
}

// What is wrong with how a track stands in its map at the end. Empty if nothing is.
std::string LocalizationFault(const RunFacts& run, const TrackHistory& history) {
  const v1::Localization& last = history.last_state.localization();
  if (!run.started.has_localize_in() || last.status() == v1::LOCALIZATION_STATUS_LOCALIZED ||
      last.status() == v1::LOCALIZATION_STATUS_OUTSIDE_MAP) {
    return "";
  }
  return fmt::format("{} in {} ({}). {}", history.first_fix_s ? "The track ended without a fix" : "No fix was found",
                     NameMap(run.started.localize_in()), LocalizationWord(last), last.reason());
}

void ShowResults(const RunFacts& run, const OutputFolder& outputs, const Diagnostics& diagnostics, Console& console) {
  for (const v1::Diagnostic& diagnostic : diagnostics.List()) {
    if (diagnostic.count() > 1 && diagnostic.severity() != v1::SEVERITY_INFO) Show(console, diagnostic);
  }
  const TrackHistory& history = outputs.history();
  if (history.poses > 0) {
    console.Say(fmt::format(
        "{} poses over {:.1f} s and {:.1f} m; ended {}. {:.2f} ms of CPU a sweep, {:.1f}x real time.", history.poses,
        history.duration_s, history.path_length_m, EnumWord(v1::Health_Name(run.totals.health())),
        run.totals.cpu_ms() / static_cast<double>(run.totals.sweeps()), history.duration_s / run.wall_time_s));
  }
  if (history.first_fix_s) {
    console.Say(
        fmt::format("Localised in {} after {:.1f} s.", NameMap(run.started.localize_in()), *history.first_fix_s));
  }
  if (run.saved_map) {
    console.Say(fmt::format("Saved {}: {} points; loops closed: {}.", NameMap(run.saved_map->map()),
                            run.saved_map->points(), history.loops_closed));
  }
  for (const auto& [path, count, unit] : outputs.files()) {
    console.Say(fmt::format("  {}{}", path.string(), unit.empty() ? "" : fmt::format(" ({} {})", count, unit)));
  }
}

ExitStatus Verdict(const RunFacts& run, const OutputFolder& outputs, bool track_failed, Console& console) {
  if (track_failed || run.ending == Ending::kInterrupted || outputs.failed()) return ExitStatus::kFailed;
  if (outputs.history().poses == 0) {
    console.Say(Console::Tone::kError,
                fmt::format("{} sweeps and {} IMU samples gave no pose. The messages above say why.",
                            run.totals.sweeps(), run.totals.imu_samples()));
    return ExitStatus::kUnusable;
  }
  if (run.totals.health() == v1::HEALTH_LOST) {
    console.Say(Console::Tone::kError, "The track ended lost: " + outputs.history().last_state.health_reason());
    return ExitStatus::kFailed;
  }
  if (const std::string fault = LocalizationFault(run, outputs.history()); !fault.empty()) {
    console.Say(Console::Tone::kError, fault);
    return ExitStatus::kFailed;
  }
  return run.ending == Ending::kComplete ? ExitStatus::kDone : ExitStatus::kFailed;
}

}  // namespace

ExitStatus Run(const RunArguments& arguments, Console& console) {
  const auto start_time = std::chrono::steady_clock::now();
  Diagnostics diagnostics(std::bind_front(Show, std::ref(console)));
  RunFacts run{.recording = arguments.recording, .start = ChooseTracking(arguments)};

  recording::Recording recording(arguments.recording);
  diagnostics.Update(recording.warnings());
  const recording::Selection topics = SelectTopics(recording.topics(), {arguments.lidar_topics, arguments.imu_topic});
  run.imu_topic = topics.imu_topic;
  MountLidars(arguments, topics, recording, run.start, diagnostics);
  const std::optional<v1::Pose> T_imu_base = FindBase(arguments, topics, recording);
  recording.Start(topics.names());

  Server server(arguments.server, console, StoreUseOf(arguments));
  const std::optional<std::string> map_name = NameToSaveAs(arguments, server.client());
  run.server_version = server.capabilities().version();
  CatchInterruptions();
  OutputFolder outputs({arguments.out, arguments.exports, arguments.dense_resolution_m, T_imu_base,
                        arguments.localize_in ? Frame::kMap : Frame::kOdom, map_name.has_value()},
                       diagnostics);
  const auto track = ValueOrThrow(server.client().StartTrack(run.start, [&](const v1::TrackResponse& response) {
    if (response.has_diagnostic()) diagnostics.Update(response.diagnostic());
    outputs.Add(response);
  }));
  run.started = track->started();
  console.Say(fmt::format("Tracking {} and {} with {} on {}.", fmt::join(topics.lidar_topics, ", "), topics.imu_topic,
                          run.started.estimator(), run.started.map_plugin()));

  Replay replay({arguments.rate, server.capabilities().limits().max_message_bytes()}, *track, diagnostics, console);
  const absl::StatusOr<v1::TrackSummary> totals =
      ReplayAndFinish(replay, recording, *track, diagnostics, console, run.ending);
  run.totals = totals.value_or(CountedTotals(replay, outputs.history()));
  run.bytes_sent = track->bytes_sent();
  run.wall_time_s = std::chrono::duration<double>(std::chrono::steady_clock::now() - start_time).count();
  run.server_usage = server.Usage();
  run.client_usage = UsageOfProcess(getpid());
  for (const v1::Diagnostic& diagnostic : run.totals.diagnostics()) diagnostics.Update(diagnostic);

  const bool track_failed = !totals.ok() && run.ending != Ending::kInterrupted;
  if (track_failed) {
    run.ending = Ending::kFailed;
    const std::string reasons = std::string(totals.status().message()) + ' ' + std::string(server.Stop().message());
    diagnostics.Count(v1::SEVERITY_ERROR, "track_failed", reasons.substr(0, reasons.find_last_not_of(' ') + 1));
  }
  if (map_name && totals.ok() && outputs.history().poses > 0) {
    if (const absl::Status status = SaveMap(*map_name, server.client(), run, outputs); !status.ok()) {
      run.ending = Ending::kFailed;
      diagnostics.Count(v1::SEVERITY_ERROR, run.saved_map ? "output_failed" : "map_not_saved",
                        std::string(status.message()));
    }
  }
  outputs.Commit(run);
  ShowResults(run, outputs, diagnostics, console);
  return BlamesInput(totals.status()) ? ExitStatus::kUnusable : Verdict(run, outputs, track_failed, console);
}

}  // namespace fleetlio::cli
