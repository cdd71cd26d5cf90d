#include <fmt/format.h>
#include <unistd.h>

#include <chrono>
#include <numeric>

#include "client/cli/commands.h"
#include "client/cli/interruption.h"
#include "client/cli/map_saver.h"
#include "client/cli/outputs/output_folder.h"
#include "client/cli/replay.h"
#include "client/cli/server.h"
#include "client/cli/support/fleet_text.h"
#include "client/cli/support/text.h"
#include "client/cli/track_setup.h"
#include "client/cli/view.h"

namespace fleetlio::cli {
namespace {

using Ending = RunFacts::Ending;

// Whatever stops the recording, the server still works off what it has been sent.
absl::StatusOr<v1::TrackSummary> ReplayAndFinish(Replay& replay, recording::Recording& recording, client::Track& track,
                                                 Diagnostics& diagnostics, Console& console, Ending& ending) {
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

// A server of our own does not come back, so there is nothing to wait or keep input for.
client::TrackOptions ChooseResuming(const RunArguments& arguments) {
  if (arguments.server.address.empty()) return {.resumable = false, .reconnect_for = {}};
  return {.reconnect_for = Seconds(arguments.reconnect_for_s)};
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

// A private server's own last words may say more than the call's status.
void NoteFailure(const absl::Status& failure, Server& server, RunFacts& run, Diagnostics& diagnostics) {
  run.ending = Ending::kFailed;
  const std::string reasons = std::string(failure.message()) + ' ' + std::string(server.Stop().message());
  diagnostics.Count(v1::SEVERITY_ERROR, "track_failed", reasons.substr(0, reasons.find_last_not_of(' ') + 1));
}

void SaveMapOf(MapSaver& saver, RunFacts& run, OutputFolder& outputs, Diagnostics& diagnostics) {
  const absl::Status status = saver.Save(run, outputs);
  if (status.ok()) return;
  run.ending = Ending::kFailed;
  diagnostics.Count(v1::SEVERITY_ERROR, run.saved_map ? "output_failed" : "map_not_saved",
                    std::string(status.message()));
}

void ShowResults(const RunFacts& run, const OutputFolder& outputs, const Diagnostics& diagnostics, Console& console) {
  for (const v1::Diagnostic& diagnostic : diagnostics.List()) {
    if (diagnostic.count() > 1 && diagnostic.severity() != v1::SEVERITY_INFO) ShowDiagnostic(console, diagnostic);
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
  Diagnostics diagnostics(std::bind_front(ShowDiagnostic, std::ref(console)));
  RunFacts run{.recording = arguments.recording, .start = ChooseTracking(arguments)};

  recording::Recording recording(arguments.recording);
  diagnostics.Update(recording.warnings());
  const recording::Selection topics = SelectTopics(recording.topics(), {arguments.lidar_topics, arguments.imu_topic});
  run.imu_topic = topics.imu_topic;
  MountLidars(arguments, topics, recording, run.start, diagnostics);
  const std::optional<v1::Pose> T_imu_base = FindBase(arguments, topics, recording);
  recording.SetImuTimeOffset(ImuTimeOffsetOf(run.start));
  recording.Start(topics.names());

  Server server(arguments.server, console, StoreUseOf(arguments));
  client::TrackOptions options = ChooseResuming(arguments);
  std::optional<MapSaver> saver;
  if (arguments.save_map) saver.emplace(*arguments.save_map, server.client(), options.reconnect_for);
  run.server_version = server.capabilities().version();
  CatchInterruptions();
  OutputFolder outputs({arguments.out, arguments.exports, arguments.dense_resolution_m, T_imu_base,
                        arguments.localize_in ? Frame::kMap : Frame::kOdom, saver.has_value()},
                       diagnostics);

  std::optional<Viewer> viewer;
  if (arguments.view) viewer.emplace(arguments.viewer, server.client(), console);

  std::stop_source cancel;
  const std::jthread watch = OnSecondInterruption([&cancel] { cancel.request_stop(); });
  options.cancel = cancel.get_token();
  options.on_link = [&](const client::LinkEvent& event) {
    ShowLinkEvent(console, event);
    run.outages.Add(event);
  };
  const auto on_output = [&](const v1::TrackResponse& response) {
    if (response.has_diagnostic()) diagnostics.Update(response.diagnostic());
    if (IsCorrectedState(response)) run.outages.NotePose();
    if (viewer && response.has_map_delta()) viewer->relay().KeepOwnDelta(response.map_delta());
    outputs.Add(response);
  };
  const auto track = ValueOrThrow(server.client().StartTrack(run.start, on_output, options));
  run.started = track->started();
  if (viewer) viewer->relay().NameOwnTrack(run.started.track_id());
  console.Say(fmt::format("Tracking {} and {} with {} on {}.", fmt::join(topics.lidar_topics, ", "), topics.imu_topic,
                          run.started.estimator(), run.started.map_plugin()));

  const double rate = arguments.live && arguments.rate == 0 ? 1 : arguments.rate;
  Replay replay({rate, server.capabilities().limits().max_message_bytes(), ChooseEncoding(arguments, run.start)},
                *track, diagnostics, console);
  const absl::StatusOr<v1::TrackSummary> totals =
      ReplayAndFinish(replay, recording, *track, diagnostics, console, run.ending);
  run.totals = totals.value_or(CountedTotals(replay, outputs.history()));
  run.bytes_sent = track->bytes_sent();
  run.wall_time_s = std::chrono::duration<double>(std::chrono::steady_clock::now() - start_time).count();
  run.server_usage = server.Usage();
  run.client_usage = UsageOfProcess(getpid());
  for (const v1::Diagnostic& diagnostic : run.totals.diagnostics()) diagnostics.Update(diagnostic);

  const bool track_failed = !totals.ok() && !Hurried();
  if (track_failed) NoteFailure(totals.status(), server, run, diagnostics);
  if (saver && totals.ok() && outputs.history().poses > 0) SaveMapOf(*saver, run, outputs, diagnostics);
  outputs.Commit(run);
  ShowResults(run, outputs, diagnostics, console);
  // A track that is not found any more has expired or was deleted, which is no fault of the recording.
  const bool input_unusable = BlamesInput(totals.status()) && !absl::IsNotFound(totals.status());
  const ExitStatus status = input_unusable ? ExitStatus::kUnusable : Verdict(run, outputs, track_failed, console);
  if (viewer && !track_failed && outputs.history().poses > 0) viewer->ServeUntilInterrupted(console);
  return status;
}

}  // namespace fleetlio::cli
