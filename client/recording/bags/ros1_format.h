#pragma once

#include <cstdint>
#include <string_view>

// Version 2.0 of the ROS 1 bag format: https://wiki.ros.org/Bags/Format/2.0
namespace fleetlio::recording::ros1 {

inline constexpr std::string_view kMagic = "#ROSBAG V2.0\n";

enum Op : uint8_t { kMessage = 2, kBagHeader = 3, kIndexData = 4, kChunk = 5, kChunkInfo = 6, kConnection = 7 };

}  // namespace fleetlio::recording::ros1
