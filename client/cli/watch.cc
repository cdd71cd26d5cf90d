#include <fmt/core.h>

#include <set>

#include "client/cli/commands.h"
#include "client/cli/server.h"
#include "client/cli/support/diagnostics.h"
#include "client/cli/support/fleet_text.h"
#include "client/cli/support/outages.h"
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

bool HasEnded(const v1::TrackInfo& track) {
  return track.status() == v1::TRACK_STATUS_FINISHED || track.status() == v1::TRACK_STATUS_FAILED;
}

// The last events of those of the tracks that ended while the watch was broken.
std::vector<v1::WatchResponse> MissedEnds(const client::Fleet& fleet, const std::set<std::string>& running) {
  std::vector<v1::WatchResponse> events;
  if (running.empty()) return events;
  for (const v1::TrackInfo& track :
       ValueOrThrow(Persist(Seconds(kReconnectForS), [&] { return fleet.ListTracks(); }))) {
    if (!HasEnded(track) || !running.contains(track.track_id())) continue;
    events.emplace_back().set_track_id(track.track_id());
    *events.back().mutable_track() = track;
  }
  return events;
}

}  // namespace

ExitStatus Watch(const WatchArguments& arguments, Console& console) {
  std::set<std::string> awaited;
  for (const std::string& id : arguments.track_ids) awaited.insert(CheckedText("The track id", id));
  v1::WatchRequest request;
  for (const std::string& id : awaited) request.add_track_ids(id);

  const Server server(arguments.server, console);
  const client::Fleet fleet = server.client().fleet();
  std::set<std::string> running;
  std::stop_source all_ended;
  const auto show = [&](const v1::WatchResponse& event) {
    if (const std::optional<WatchedEvent> described = DescribeEvent(event)) {
      const Json json =
          Json::Object({{"format_version", 1}, {"track_id", event.track_id()}, {described->kind, described->json}});
      PrintResult((arguments.json ? json.Compact() : Printable(event.track_id() + ' ' + described->text)) + '\n');
    }
    if (!event.has_track()) return;
    if (!HasEnded(event.track())) {
      running.insert(event.track_id());
      return;
    }
    running.erase(event.track_id());
    if (awaited.erase(event.track_id()) == 1 && awaited.empty()) all_ended.request_stop();
  };
  const auto on_event = [&](const v1::WatchResponse& event) {
    if (!event.has_started()) return show(event);
    console.Say("Watching.");
    for (const v1::WatchResponse& missed : MissedEnds(fleet, running)) show(missed);
  };
  ThrowIfFailed(fleet.Watch(request, on_event, all_ended.get_token(),
                            {Seconds(arguments.reconnect_for_s), std::bind_front(ShowLinkEvent, std::ref(console))}));
  return ExitStatus::kDone;
}

}  // namespace fleetlio::cli
