#pragma once

#include <span>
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
v1::GetTrajectoryResponse ToWire(std::span<const MapPose> poses);
// All the points of a working map, which may be null.
std::vector<v1::PointSet> ToWire(const Map* map);

v1::Pose MapFromImu(const v1::State& state);

}  // namespace fleetlio
