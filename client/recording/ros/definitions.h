#pragma once

#include <string>
#include <string_view>

#include "client/recording/ros/encoding.h"

// What a bag says about the types that the writers use, so that other tools can decode them.
namespace fleetlio::recording {

inline constexpr std::string_view kPointCloud2Type = "sensor_msgs/PointCloud2";
inline constexpr std::string_view kImuType = "sensor_msgs/Imu";
inline constexpr std::string_view kTransformsType = "tf2_msgs/TFMessage";
inline constexpr std::string_view kPoseStampedType = "geometry_msgs/PoseStamped";
inline constexpr std::string_view kPathType = "nav_msgs/Path";

// The type's fields, followed by those of each type that it uses.
std::string FullDefinition(Encoding encoding, std::string_view type);
std::string_view Ros1Checksum(std::string_view type);

}  // namespace fleetlio::recording
