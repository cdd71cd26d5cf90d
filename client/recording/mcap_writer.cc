#include "client/recording/mcap_writer.h"

#include <zlib.h>

#include <algorithm>
#include <map>

#include "client/recording/bags/mcap_format.h"
#include "client/recording/io/bytes.h"
#include "client/recording/limits.h"
#include "client/recording/points/fields.h"
#include "client/recording/poses.h"
#include "client/recording/ros/definitions.h"
#include "client/recording/ros/encode.h"

namespace fleetlio::recording {
namespace {

constexpr size_t kMcapChunkBytes = 1 << 20;
constexpr uint32_t kNoChecksum = 0;

std::string McapRecord(mcap::Op op, std::string_view body) {
  return Pack<uint8_t, uint64_t>(op, body.size()).append(body);
}

// An indexed file of ROS 2 messages, which must come in time order.
class McapFile {
 public:
  explicit McapFile(const std::filesystem::path& path) : file_(path) {
    file_.Append(mcap::kMagic);
    file_.Append(McapRecord(mcap::kHeader, WithLength("ros2") + WithLength("fleetlio")));
  }

  uint16_t AddChannel(std::string_view topic, std::string_view type) {
    const uint16_t id = counts_.size() + 1;
    counts_[id] = 0;
    const std::string ros2_type = std::string(type).insert(type.find('/'), "/msg");
    const std::string schema = McapRecord(mcap::kSchema, Pack(id) + WithLength(ros2_type) + WithLength("ros2msg") +
                                                             WithLength(FullDefinition(Encoding::kCdr, type)));
    const std::string channel =
        McapRecord(mcap::kChannel, Pack(id, id) + WithLength(topic) + WithLength("cdr") +
                                       WithLength(WithLength("offered_qos_profiles") + WithLength("")));
    file_.Append(schema + channel);
    schemas_ += schema;
    channels_ += channel;
    return id;
  }

  void Write(uint16_t channel, uint64_t time_ns, std::string_view message) {
    if (messages_++ == 0) first_ns_ = time_ns;
    if (chunk_.empty()) chunk_first_ns_ = time_ns;
    last_ns_ = time_ns;
    chunk_index_[channel] += Pack<uint64_t, uint64_t>(time_ns, chunk_.size());
    const uint32_t sequence = counts_[channel]++;
    chunk_ += McapRecord(mcap::kMessage, Pack(channel, sequence, time_ns, time_ns).append(message));
    if (chunk_.size() >= kMcapChunkBytes) FinishChunk();
  }

  void Commit() {
    FinishChunk();
    file_.Append(McapRecord(mcap::kDataEnd, Pack(kNoChecksum)));
    const uint64_t summary_position = file_.size();
    std::string counts;
    for (const auto& [channel, count] : counts_) counts += Pack(channel, count);
    const uint16_t schemas = counts_.size();
    const uint32_t attachments = 0;
    const uint32_t metadata = 0;
    const std::string statistics =
        Pack(messages_, schemas, uint32_t{schemas}, attachments, metadata, chunks_, first_ns_, last_ns_);
    file_.Append(schemas_ + channels_ + McapRecord(mcap::kStatistics, statistics + WithLength(counts)) +
                 chunk_indexes_);
    file_.Append(McapRecord(mcap::kFooter, Pack(summary_position, uint64_t{0}, kNoChecksum)));
    file_.Append(mcap::kMagic);
    file_.Commit();
  }

 private:
  void FinishChunk() {
    if (chunk_.empty()) return;
    const uint64_t position = file_.size();
    const uint64_t size = chunk_.size();
    const uint32_t checksum = crc32_z(0, reinterpret_cast<const Bytef*>(chunk_.data()), size);
    const std::string compression = WithLength("");
    const std::string start = Pack(chunk_first_ns_, last_ns_, size, checksum) + compression + Pack(size);
    file_.Append(Pack<uint8_t, uint64_t>(mcap::kChunk, start.size() + size) + start);
    file_.Append(chunk_);

    const uint64_t end = file_.size();
    std::string index_positions;
    for (const auto& [channel, entries] : chunk_index_) {
      index_positions += Pack(channel, file_.size());
      file_.Append(McapRecord(mcap::kMessageIndex, Pack(channel) + WithLength(entries)));
    }
    chunk_indexes_ += McapRecord(mcap::kChunkIndex, Pack(chunk_first_ns_, last_ns_, position, end - position) +
                                                        WithLength(index_positions) + Pack(file_.size() - end) +
                                                        compression + Pack(size, size));
    ++chunks_;
    chunk_.clear();
    chunk_index_.clear();
  }

  OutputFile file_;
  std::string schemas_;
  std::string channels_;
  std::string chunk_indexes_;
  std::map<uint16_t, uint64_t> counts_;
  uint64_t messages_ = 0;
  uint32_t chunks_ = 0;
  uint64_t first_ns_ = 0;
  uint64_t last_ns_ = 0;

  std::string chunk_;
  std::map<uint16_t, std::string> chunk_index_;
  uint64_t chunk_first_ns_ = 0;
};

v1::RawCloud MapCloud(std::span<const Point> map, const Point& origin) {
  const size_t stride = (map.size() + kMaxCloudPoints - 1) / kMaxCloudPoints;
  std::string data;
  for (size_t i = 0; i < map.size(); i += stride) {
    const Point& p = map[i];
    data += Pack<float, float, float>(p.x - origin.x, p.y - origin.y, p.z - origin.z);
    data += Pack(p.intensity);
  }
  v1::RawCloud raw = XyziLayout();
  SetPoints(raw, std::move(data));
  return raw;
}

void WriteMap(McapFile& file, int64_t time_ns, std::string_view frame_id, std::span<const Point> map) {
  v1::Cloud cloud;
  cloud.set_time_ns(time_ns);
  cloud.set_frame_id(std::string(frame_id));
  Point origin;
  // Viewers draw 32-bit coordinates, so a distant map gets a frame of its own.
  if (PrecisionFor(map) == Precision::kFloat64) {
    origin = map.front();
    cloud.set_frame_id(cloud.frame_id() + "_local");
    const StaticTransform offset{std::string(frame_id), cloud.frame_id(),
                                 UncheckedPose({origin.x, origin.y, origin.z, 0, 0, 0, 1})};
    file.Write(file.AddChannel("/tf_static", kTransformsType), time_ns,
               EncodeTransforms(Encoding::kCdr, time_ns, {&offset, 1}));
  }
  *cloud.mutable_raw() = MapCloud(map, origin);
  file.Write(file.AddChannel("/map", kPointCloud2Type), time_ns, EncodePointCloud2(Encoding::kCdr, cloud));
}

}  // namespace

void WriteMcap(const std::filesystem::path& path, std::string_view frame_id, std::span<const StampedPose> poses,
               std::span<const Point> map) {
  McapFile file(path);
  const int64_t start_ns = poses.empty() ? 0 : std::ranges::min(poses, {}, &StampedPose::time_ns).time_ns;
  WriteMap(file, start_ns, frame_id, map);
  file.Write(file.AddChannel("/path", kPathType), start_ns, EncodePath(Encoding::kCdr, start_ns, frame_id, poses));

  const uint16_t pose_channel = file.AddChannel("/pose", kPoseStampedType);
  const uint16_t tf_channel = file.AddChannel("/tf", kTransformsType);
  int64_t log_ns = start_ns;
  for (const StampedPose& pose : poses) {
    log_ns = std::max(log_ns, pose.time_ns);  // The index needs order even if a sensor's clock jumped back.
    const StaticTransform transform{std::string(frame_id), "imu", pose.pose};
    file.Write(pose_channel, log_ns, EncodePoseStamped(Encoding::kCdr, frame_id, pose));
    file.Write(tf_channel, log_ns, EncodeTransforms(Encoding::kCdr, pose.time_ns, {&transform, 1}));
  }
  file.Commit();
}

}  // namespace fleetlio::recording
