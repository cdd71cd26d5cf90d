#include "client/cli/map_saver.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "client/cli/server.h"
#include "client/cli/support/text.h"

namespace fleetlio::cli {
namespace {

std::string ShellWord(const std::string& text) {
  std::string word = "'";
  for (const char letter : text) word += letter == '\'' ? R"('\'')" : std::string(1, letter);
  return word + "'";
}

absl::Status NotSaved(const absl::Status& cause, const std::string& name, const std::string& track_id) {
  if (!absl::IsPermissionDenied(cause)) return cause;
  return absl::PermissionDeniedError(
      fmt::format("{} The server keeps the recording, and an admin can save it with: fleetlio maps save {} {}",
                  std::string(cause.message()), ShellWord(name), ShellWord(track_id)));
}

}  // namespace

MapSaver::MapSaver(const std::string& name, client::Client client, std::chrono::milliseconds patience)
    : name_(CheckedMapName(name)), client_(std::move(client)), patience_(patience) {
  for (const v1::MapInfo& info : ValueOrThrow(Persist(patience_, [&] { return client_.maps().List(name_); }))) {
    newest_before_ = std::max(newest_before_, info.map().version());
  }
}

absl::Status MapSaver::Save(RunFacts& run, OutputFolder& outputs) const {
  if (run.started.has_localize_in() && !outputs.history().first_fix_s) {
    return absl::FailedPreconditionError("Without a fix, the track has no place in the map that it was to extend.");
  }
  const std::string& track_id = run.started.track_id();
  const absl::StatusOr<v1::MapInfo> saved = Persist(patience_, [&] { return SaveOnce(track_id); });
  if (!saved.ok()) return NotSaved(saved.status(), name_, track_id);
  run.saved_map = *saved;

  v1::GetTrajectoryRequest request;
  request.set_track_id(track_id);
  request.set_kind(v1::TRAJECTORY_KIND_LOOP_CLOSED);
  const auto poses = Persist(patience_, [&] { return client_.fleet().GetTrajectory(request); });
  if (!poses.ok()) return poses.status();
  if (poses->empty()) return absl::DataLossError("The server did not keep the poses. Its log says why.");
  outputs.WriteLoopClosed(*poses);
  return absl::OkStatus();
}

// An earlier attempt may have saved the map, and lost only its answer.
absl::StatusOr<v1::MapInfo> MapSaver::SaveOnce(const std::string& track_id) const {
  const absl::StatusOr<std::vector<v1::MapInfo>> versions = client_.maps().List(name_);
  if (!versions.ok()) return versions.status();
  for (const v1::MapInfo& info : *versions) {
    if (info.track_id() == track_id && info.map().version() > newest_before_) return info;
  }
  return client_.maps().Save(track_id, name_);
}

}  // namespace fleetlio::cli
