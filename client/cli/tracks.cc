#include <fmt/core.h>

#include "client/cli/commands.h"
#include "client/cli/outputs/trajectory_files.h"
#include "client/cli/server.h"
#include "client/cli/support/fleet_text.h"
#include "client/cli/support/pose.h"
#include "client/cli/support/text.h"

namespace fleetlio::cli {
namespace {

std::string TracksTable(const std::vector<v1::TrackInfo>& tracks) {
  std::vector<std::vector<std::string>> rows = {{"track", "status", "updated", "poses", "map", "latest"}};
  for (const v1::TrackInfo& track : tracks) {
    rows.push_back({track.track_id(), EnumWord(v1::TrackStatus_Name(track.status())),
                    FormatDate(track.updated_unix_ns()), std::to_string(track.poses()),
                    track.has_localize_in() ? NameMap(track.localize_in()) : "",
                    track.has_latest() ? DescribeState(track.latest()) : ""});
  }
  return FormatTable(rows);
}

}  // namespace

ExitStatus ListTracks(const TracksArguments& arguments, Console& console) {
  const Server server(arguments.server, console, StoreUse::kRead);
  const std::vector<v1::TrackInfo> tracks = ValueOrThrow(server.client().fleet().ListTracks());
  if (arguments.json) {
    PrintResult(Json::Object({{"format_version", 1}, {"tracks", Json::Array(tracks, TrackJson)}}).Indented());
  } else if (tracks.empty()) {
    console.Say("The store has no tracks.");
  } else {
    PrintResult(TracksTable(tracks));
  }
  return ExitStatus::kDone;
}

ExitStatus PrintTrajectory(const TracksArguments& arguments, Console& console) {
  v1::GetTrajectoryRequest request;
  request.set_track_id(CheckedText("The track id", arguments.track_id));
  request.set_kind(arguments.kind == "odometry" ? v1::TRAJECTORY_KIND_ODOMETRY
                   : arguments.kind == "map"    ? v1::TRAJECTORY_KIND_MAP
                                                : v1::TRAJECTORY_KIND_LOOP_CLOSED);
  if (arguments.from_ns) request.set_start_time_ns(*arguments.from_ns);
  if (arguments.to_ns) request.set_end_time_ns(*arguments.to_ns);
  const Server server(arguments.server, console, StoreUse::kRead);
  const std::vector<v1::TrajectoryPose> poses = ValueOrThrow(server.client().fleet().GetTrajectory(request));
  if (poses.empty()) console.Say(Console::Tone::kWarning, "The track has no such poses.");
  PrintResult(FormatTum(poses));
  return ExitStatus::kDone;
}

ExitStatus HintTrack(const TracksArguments& arguments, Console& console) {
  const std::string id = CheckedText("The track id", arguments.track_id);
  v1::PoseHint hint;
  *hint.mutable_map_from_imu() = ParsePose("The hint", arguments.pose);
  hint.set_radius_m(arguments.radius_m);
  const Server server(arguments.server, console, StoreUse::kRead);
  ThrowIfFailed(server.client().fleet().SendPoseHint(id, hint));
  console.Say(fmt::format("The hint is on its way to '{}'.", id));
  return ExitStatus::kDone;
}

ExitStatus DeleteTrack(const TracksArguments& arguments, Console& console) {
  const std::string id = CheckedText("The track id", arguments.track_id);
  const Server server(arguments.server, console, StoreUse::kRead);
  ThrowIfFailed(server.client().fleet().DeleteTrack(id));
  console.Say(fmt::format("Deleted the track '{}'.", id));
  return ExitStatus::kDone;
}

}  // namespace fleetlio::cli
