#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "client/recording/ros/encoding.h"
#include "client/recording/trajectory.h"
#include "client/recording/transform_tree.h"
#include "fleetlio/v1/sensors.pb.h"

// Each throws Error for a time that ROS cannot hold.
namespace fleetlio::recording {

// Seconds, then nanoseconds, in 32 bits each.
std::string EncodeTime(int64_t time_ns);

std::string EncodePointCloud2(Encoding encoding, const v1::Cloud& cloud);
std::string EncodeImu(Encoding encoding, std::string_view frame_id, const v1::ImuSample& sample);
std::string EncodeTransforms(Encoding encoding, int64_t time_ns, std::span<const StaticTransform> transforms);
std::string EncodePoseStamped(Encoding encoding, std::string_view frame_id, const StampedPose& pose);
std::string EncodePath(Encoding encoding, int64_t time_ns, std::string_view frame_id,
                       std::span<const StampedPose> poses);

}  // namespace fleetlio::recording
