#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "client/recording/message.h"
#include "client/simulation/simulation.h"

namespace fleetlio::cli {

// A topic or a frame. The first LiDAR's has no number.
std::string NameOfLidar(std::string_view stem, size_t lidar);

// The simulation's next measurement, as a recording with the topics /imu, /points, /points_2 and so on would give it.
std::optional<recording::Message> NextMessage(simulation::Simulation& simulation);

}  // namespace fleetlio::cli
