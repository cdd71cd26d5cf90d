#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "client/recording/output_file.h"
#include "client/recording/transform_tree.h"
#include "fleetlio/v1/sensors.pb.h"

namespace fleetlio::recording {

// Writes an indexed, uncompressed ROS 1 bag. Throws Error.
class Ros1BagWriter {
 public:
  explicit Ros1BagWriter(const std::filesystem::path& path);

  // As sensor_msgs/PointCloud2. The cloud must be raw.
  void WriteCloud(std::string_view topic, int64_t arrival_ns, const v1::Cloud& cloud);
  // As sensor_msgs/Imu, without an orientation.
  void WriteImu(std::string_view topic, int64_t arrival_ns, std::string_view frame_id, const v1::ImuSample& sample);
  // As one tf2_msgs/TFMessage on /tf_static.
  void WriteStaticTransforms(int64_t arrival_ns, std::span<const StaticTransform> transforms);

  // The file appears only now.
  void Commit();

 private:
  void Write(std::string_view topic, std::string_view type, int64_t arrival_ns, std::string_view message);
  void FinishChunk();

  OutputFile file_;
  std::map<std::pair<std::string, std::string>, uint32_t> connection_ids_;  // By topic and type.
  std::string connection_records_;
  std::vector<std::string> chunk_info_records_;

  std::string chunk_;
  std::map<uint32_t, std::string> chunk_index_;  // For each connection, its messages' times and offsets.
  int64_t chunk_first_ns_ = 0;
  int64_t chunk_last_ns_ = 0;
};

}  // namespace fleetlio::recording
