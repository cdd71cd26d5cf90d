#pragma once

#include <cstdint>
#include <string>
#include <variant>

#include "fleetlio/v1/sensors.pb.h"

namespace fleetlio::recording {

struct Message {
  std::string topic;
  std::string frame_id;
  int64_t arrival_ns = 0;  // When the recorder got it, on the recorder's clock.
  // A cloud is raw, with the driver's bytes, and its `lidar` is the topic. Move it out rather than copy it.
  std::variant<v1::Cloud, v1::ImuSample> content;
};

}  // namespace fleetlio::recording
