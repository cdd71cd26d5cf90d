#pragma once

#include <vector>

#include "client/simulation/scenario.h"
#include "fleetlio/v1/tracking.pb.h"

namespace fleetlio::testing {

// Only the IMU batches and clouds.
using Inputs = std::vector<v1::TrackRequest>;

Inputs Simulate(const simulation::Scenario& scenario = {.motion = simulation::Motion::kMoving, .duration_s = 2});
v1::Cloud& NthCloud(Inputs& inputs, int index);

}  // namespace fleetlio::testing
