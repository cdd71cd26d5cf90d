#pragma once

#include <vector>

#include "fleetlio/v1/tracking.pb.h"
#include "server/base/diagnostics.h"
#include "server/tracker/input.h"
#include "server/tracker/output.h"

// Between the API's messages and the tracker's types. Nothing is checked here: the tracker does that.
namespace fleetlio {

TrackConfig FromWire(const v1::StartTrack& start);
void FromWire(const v1::ImuBatch& batch, std::vector<ImuSample>& samples);

v1::Health ToWire(Health health);
v1::Diagnostic ToWire(const Diagnostic& diagnostic);
v1::TrackResponse ToWire(const TrackOutput& output);

}  // namespace fleetlio
