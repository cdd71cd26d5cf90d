#pragma once

#include <absl/functional/function_ref.h>

#include <map>
#include <string>
#include <vector>

#include "fleetlio/v1/fleet.pb.h"
#include "server/store/background.h"
#include "server/store/store.h"

namespace fleetlio {

// The next poses of each of a track's trajectories.
using NewPoses = std::map<v1::TrajectoryKind, v1::GetTrajectoryResponse>;

// The stored tracks and their trajectories. Writing never waits for the store. Reading does, sees all that was written
// before, and throws StatusError. Safe from any thread.
class TrackArchive {
 public:
  TrackArchive(Store& store, Background& background) : store_(store), background_(background) {}

  // Replaces an earlier run of the same id.
  void Write(v1::TrackInfo info, NewPoses poses);

  // A track whose end is not stored is listed as detached.
  std::vector<v1::TrackInfo> List(const std::string& after_id, int limit);
  void Read(const v1::GetTrajectoryRequest& request, absl::FunctionRef<void(const v1::GetTrajectoryResponse&)> visit);
  void Delete(const std::string& id);

 private:
  Store& store_;
  Background& background_;
};

}  // namespace fleetlio
