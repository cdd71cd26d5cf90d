#pragma once

#include <string_view>
#include <vector>

#include "client/recording/io/bytes.h"
#include "client/recording/message.h"
#include "client/recording/ros/encoding.h"
#include "client/recording/topics.h"
#include "client/recording/transform_tree.h"

namespace fleetlio::recording {

TopicKind KindOf(std::string_view topic, std::string_view type, Encoding encoding);

// A message of a cloud or IMU type, without its topic and arrival. Both throw Error.
Message DecodeSensorMessage(std::string_view type, Encoding encoding, ByteReader bytes);
std::vector<StaticTransform> DecodeTransforms(Encoding encoding, ByteReader bytes);

}  // namespace fleetlio::recording
