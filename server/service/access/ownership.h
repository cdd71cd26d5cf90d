#pragma once

#include <fmt/core.h>

#include <string>

#include "server/base/text.h"
#include "server/service/access/caller.h"
#include "server/store/status_error.h"

namespace fleetlio {

inline void RequireOwnTrack(const Caller& caller, const std::string& track_id) {
  if (caller.role != Role::kRobot || caller.Owns(track_id)) return;
  throw StatusError(
      absl::StatusCode::kPermissionDenied,
      fmt::format("The token of the robot {0} is not for the track {1}. Its tracks have its name, alone or "
                  "followed by a slash and anything.",
                  Quoted(caller.name), Quoted(track_id)));
}

}  // namespace fleetlio
