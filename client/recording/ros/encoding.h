#pragma once

namespace fleetlio::recording {

// How a ROS message is serialised: as in ROS 1, or in the CDR of ROS 2.
enum class Encoding { kUnknown, kRos1, kCdr };

}  // namespace fleetlio::recording
