#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace fleetlio::recording {

enum class TopicKind {
  kOther,
  kCloud,
  kImu,
  kStaticTransforms,
  kLidarPackets,  // A LiDAR's network packets, which only its driver can turn into points.
};

struct Topic {
  std::string name;
  std::string type;  // As the recording spells it, such as sensor_msgs/msg/Imu.
  uint64_t count = 0;
  TopicKind kind = TopicKind::kOther;
};

// The topics that odometry runs on.
struct Selection {
  std::vector<std::string> lidar_topics;
  std::string imu_topic;

  std::vector<std::string> names() const;
};

// Checks the topics that `wanted` names (a leading slash is optional), and fills in what it leaves empty with the only
// candidate. Throws an Error that lists the choices, or says what the recording lacks.
Selection SelectTopics(const std::vector<Topic>& topics, const Selection& wanted = {});

}  // namespace fleetlio::recording
