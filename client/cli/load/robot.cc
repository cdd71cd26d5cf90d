#include "client/cli/load/robot.h"

#include <algorithm>
#include <thread>

namespace fleetlio::cli {
namespace {

// A pose this much before a cloud's last point is still that cloud's.
constexpr int64_t kPoseSlackNs = 1'000'000;

// A pose answers the newest cloud that it reaches the end of. An estimator's further poses answer nothing.
void NotePose(const Script& script, int64_t time_ns, double now_s, RobotLog& log) {
  const auto beyond = std::ranges::upper_bound(script.sweeps, time_ns + kPoseSlackNs, {}, &Script::Sweep::end_ns);
  const size_t reached = beyond - script.sweeps.begin();
  if (reached == 0 || reached > log.clouds.size()) return;
  RobotLog::Cloud& cloud = log.clouds[reached - 1];
  if (!cloud.posed_s && !cloud.dropped) cloud.posed_s = now_s;
}

void NoteOutput(const Script& script, const v1::TrackResponse& output, double now_s, RobotLog& log) {
  if (output.state().kind() == v1::STATE_KIND_CORRECTED) {
    NotePose(script, output.state().time_ns(), now_s, log);
  } else if (output.has_dropped_cloud()) {
    const auto sweep = std::ranges::find(script.sweeps, output.dropped_cloud().time_ns(), &Script::Sweep::stamp_ns);
    if (const size_t i = sweep - script.sweeps.begin(); i < log.clouds.size()) log.clouds[i].dropped = true;
  } else if (output.has_acknowledgement()) {
    ++(output.acknowledgement().store_problem().empty() ? log.acknowledgements : log.store_problems);
  }
}

}  // namespace

void LoadClock::SleepUntil(double time_s) const { std::this_thread::sleep_until(origin_ + Duration(time_s)); }

RobotLog DriveRobot(const client::Client& client, v1::StartTrack start, const Script& script, const LoadClock& clock,
                    double start_s, double stop_s, const std::stop_token& cancel) {
  RobotLog log;
  log.start_s = start_s;
  for (const Script::Sweep& sweep : script.sweeps) {
    if (start_s + sweep.due_s < stop_s) log.clouds.push_back({start_s + sweep.due_s});
  }
  const auto note_link = [&](const client::LinkEvent& event) {
    if (event.kind == client::LinkEvent::Kind::kBroken) ++log.broken_links;
  };
  start.set_live(true);
  const absl::StatusOr<std::unique_ptr<client::Track>> track =
      client.StartTrack(start, [&](const v1::TrackResponse& output) { NoteOutput(script, output, clock.now_s(), log); },
                        {.resumable = true, .on_link = note_link, .cancel = cancel});
  if (!track.ok()) {
    log.summary = track.status();
    return log;
  }
  for (const Script::Step& step : script.steps) {
    const double due_s = start_s + step.due_s;
    if (due_s >= stop_s) break;
    clock.SleepUntil(due_s);
    const auto send = [&](const auto& input) {
      log.inputs.push_back({due_s, clock.now_s(), input.ByteSizeLong()});
      return (*track)->Send(input);
    };
    if (!std::visit(send, step.input).ok()) break;  // `Finish` gives the same reason.
  }
  log.summary = (*track)->Finish();
  return log;
}

}  // namespace fleetlio::cli
