#pragma once

#include <filesystem>
#include <span>
#include <string_view>

#include "client/recording/point_file.h"
#include "client/recording/trajectory.h"

namespace fleetlio::recording {

// Writes an MCAP of ROS 2 messages for Foxglove: each pose of the `imu` frame on /pose and /tf, and at the
// first pose's time the whole path on /path and the map on /map. Poses, in time order, and map are in `frame_id`.
// A map of more than kMaxCloudPoints is thinned evenly. Throws Error.
void WriteMcap(const std::filesystem::path& path, std::string_view frame_id, std::span<const StampedPose> poses,
               std::span<const Point> map);

}  // namespace fleetlio::recording
