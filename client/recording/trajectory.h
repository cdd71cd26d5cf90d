#pragma once

#include <cstdint>
#include <filesystem>
#include <vector>

#include "fleetlio/v1/geometry.pb.h"

namespace fleetlio::recording {

struct StampedPose {
  int64_t time_ns = 0;
  v1::Pose pose;
};

// Reads rows of `time x y z qx qy qz qw`, or those columns in the order that a header gives. The poses come back in
// time order with unit quaternions. Throws an Error that names the line.
std::vector<StampedPose> ReadTum(const std::filesystem::path& path);

}  // namespace fleetlio::recording
