#include <fmt/core.h>

#include <set>

#include "client/cli/commands.h"
#include "client/cli/server.h"
#include "client/cli/support/diagnostics.h"
#include "client/cli/support/fleet_text.h"
#include "client/cli/support/text.h"

namespace fleetlio::cli {
namespace {

struct WatchedEvent {
  std::string kind;
  std::string text;
  Json json;
};

WatchedEvent DescribeMove(const v1::MapMoved& moved) {
  const std::string cause = moved.cause() == v1::MAP_MOVE_CAUSE_LOOP_CLOSED ? "loop_closed" : "localized";
  return {"map_moved", fmt::format("{} the map moved: {}", FormatStamp(moved.time_ns()), cause),
          Json::Object(
              {{"time_ns", moved.time_ns()}, {"cause", cause}, {"map_from_odom", PoseJson(moved.map_from_odom())}})};
}

// Nothing for a kind of event that is newer than this program.
std::optional<WatchedEvent> DescribeEvent(const v1::WatchResponse& event) {
  if (event.has_state()) {
    return WatchedEvent{"state", FormatStamp(event.state().time_ns()) + ' ' + DescribeState(event.state()),
                        StateJson(event.state())};
  }
  if (event.has_track()) {
    const v1::TrackInfo& track = event.track();
    const std::string reason = track.status_reason().empty() ? "" : ": " + track.status_reason();
    return WatchedEvent{
        "track", fmt::format("{}, {} poses{}", EnumWord(v1::TrackStatus_Name(track.status())), track.poses(), reason),
        TrackJson(track)};
  }
  if (event.has_diagnostic()) {
    return WatchedEvent{"diagnostic", Describe(event.diagnostic()), DiagnosticJson(event.diagnostic())};
  }
  return event.has_map_moved() ? std::optional(DescribeMove(event.map_moved())) : std::nullopt;
}

}  // namespace

ExitStatus Watch(const WatchArguments& arguments, Console& console) {
  std::set<std::string> awaited;
  for (const std::string& id : arguments.track_ids) awaited.insert(CheckedText("The track id", id));
  v1::WatchRequest request;
  for (const std::string& id : awaited) request.add_track_ids(id);

  const Server server({.address = arguments.address}, console);
  std::stop_source all_ended;
  const auto show = [&](const v1::WatchResponse& event) {
    if (event.has_started()) console.Say("Watching.");
    if (const std::optional<WatchedEvent> described = DescribeEvent(event)) {
      const Json json =
          Json::Object({{"format_version", 1}, {"track_id", event.track_id()}, {described->kind, described->json}});
      PrintResult((arguments.json ? json.Compact() : Printable(event.track_id() + ' ' + described->text)) + '\n');
    }
    const bool ended = event.has_track() && event.track().status() != v1::TRACK_STATUS_LIVE;
    if (ended && awaited.erase(event.track_id()) == 1 && awaited.empty()) all_ended.request_stop();
  };
  ThrowIfFailed(server.client().fleet().Watch(request, show, all_ended.get_token()));
  return ExitStatus::kDone;
}

}  // namespace fleetlio::cli
