#pragma once

#include <vector>

#include "fleetlio/v1/fleet.pb.h"
#include "fleetlio/v1/tracking.pb.h"
#include "server/base/diagnostics.h"
#include "server/tracker/input.h"
#include "server/tracker/output.h"

// Between the API's messages and the tracker's types. Nothing is checked here: the tracker does that.
namespace fleetlio {

// Without the site map, which the caller finds.
TrackConfig FromWire(const v1::StartTrack& start);
PoseHint FromWire(const v1::PoseHint& hint);
void FromWire(const v1::ImuBatch& batch, std::vector<ImuSample>& samples);

v1::Health ToWire(Health health);
v1::Diagnostic ToWire(const Diagnostic& diagnostic);
v1::TrackResponse ToWire(const TrackOutput& output);
v1::TrajectoryPose ToWire(const MapPose& pose);
// All the points of a working map, which may be null.
std::vector<v1::PointSet> ToWire(const Map* map);

// Does nothing at a resolution of 0.
void PackDelta(double resolution_m, v1::MapDelta& delta);
v1::Pose MapFromImu(const v1::State& state);

}  // namespace fleetlio
