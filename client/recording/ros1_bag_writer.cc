#include "client/recording/ros1_bag_writer.h"

#include <algorithm>

#include "client/recording/bags/ros1_format.h"
#include "client/recording/io/bytes.h"
#include "client/recording/ros/definitions.h"
#include "client/recording/ros/encode.h"

namespace fleetlio::recording {
namespace {

constexpr size_t kBagChunkBytes = 768 << 10;
constexpr size_t kBagHeaderBytes = 4096;
constexpr size_t kIndexEntryBytes = 12;
constexpr uint32_t kIndexVersion = 1;

std::string BagField(std::string_view name, std::string_view value) {
  return WithLength(std::string(name).append("=").append(value));
}

// All of a record but its data.
std::string BagRecordStart(ros1::Op op, const std::string& fields, size_t data_size) {
  return WithLength(BagField("op", Pack<uint8_t>(op)) + fields) + Pack<uint32_t>(data_size);
}

std::string BagRecord(ros1::Op op, const std::string& fields, std::string_view data) {
  return BagRecordStart(op, fields, data.size()).append(data);
}

// Of a fixed size, because it is written again at the end.
std::string BagHeaderRecord(uint64_t index_position, uint32_t connections, uint32_t chunks) {
  const std::string fields = BagField("index_pos", Pack(index_position)) + BagField("conn_count", Pack(connections)) +
                             BagField("chunk_count", Pack(chunks));
  // As ROS pads it, so that its tools can rewrite it in place.
  const size_t padding = kBagHeaderBytes + 2 * sizeof(uint32_t) - BagRecordStart(ros1::kBagHeader, fields, 0).size();
  return BagRecord(ros1::kBagHeader, fields, std::string(padding, ' '));
}

std::string ConnectionRecord(uint32_t id, std::string_view topic, std::string_view type) {
  return BagRecord(ros1::kConnection, BagField("conn", Pack(id)) + BagField("topic", topic),
                   BagField("topic", topic) + BagField("type", type) + BagField("md5sum", Ros1Checksum(type)) +
                       BagField("message_definition", FullDefinition(Encoding::kRos1, type)) +
                       BagField("latching", type == kTransformsType ? "1" : "0"));
}

}  // namespace

Ros1BagWriter::Ros1BagWriter(const std::filesystem::path& path) : file_(path) {
  file_.Append(ros1::kMagic);
  file_.Append(BagHeaderRecord(0, 0, 0));
}

void Ros1BagWriter::WriteCloud(std::string_view topic, int64_t arrival_ns, const v1::Cloud& cloud) {
  Write(topic, kPointCloud2Type, arrival_ns, EncodePointCloud2(Encoding::kRos1, cloud));
}

void Ros1BagWriter::WriteImu(std::string_view topic, int64_t arrival_ns, std::string_view frame_id,
                             const v1::ImuSample& sample) {
  Write(topic, kImuType, arrival_ns, EncodeImu(Encoding::kRos1, frame_id, sample));
}

void Ros1BagWriter::WriteStaticTransforms(int64_t arrival_ns, std::span<const StaticTransform> transforms) {
  Write("/tf_static", kTransformsType, arrival_ns, EncodeTransforms(Encoding::kRos1, arrival_ns, transforms));
}

void Ros1BagWriter::Commit() {
  FinishChunk();
  file_.Overwrite(ros1::kMagic.size(),
                  BagHeaderRecord(file_.size(), connection_ids_.size(), chunk_info_records_.size()));
  file_.Append(connection_records_);
  for (const std::string& record : chunk_info_records_) file_.Append(record);
  file_.Commit();
}

void Ros1BagWriter::Write(std::string_view topic, std::string_view type, int64_t arrival_ns, std::string_view message) {
  const std::string time = EncodeTime(arrival_ns);
  chunk_first_ns_ = chunk_.empty() ? arrival_ns : std::min(chunk_first_ns_, arrival_ns);
  chunk_last_ns_ = chunk_.empty() ? arrival_ns : std::max(chunk_last_ns_, arrival_ns);

  const auto [known, is_new] =
      connection_ids_.try_emplace({std::string(topic), std::string(type)}, connection_ids_.size());
  const uint32_t id = known->second;
  if (is_new) {
    const std::string record = ConnectionRecord(id, topic, type);
    connection_records_ += record;
    chunk_ += record;
  }
  chunk_index_[id] += time + Pack<uint32_t>(chunk_.size());
  chunk_ += BagRecordStart(ros1::kMessage, BagField("conn", Pack(id)) + BagField("time", time), message.size());
  chunk_ += message;
  if (chunk_.size() >= kBagChunkBytes) FinishChunk();
}

void Ros1BagWriter::FinishChunk() {
  if (chunk_.empty()) return;
  const uint64_t position = file_.size();
  file_.Append(BagRecordStart(
      ros1::kChunk, BagField("compression", "none") + BagField("size", Pack<uint32_t>(chunk_.size())), chunk_.size()));
  file_.Append(chunk_);

  const std::string version = BagField("ver", Pack(kIndexVersion));
  std::string counts;
  for (const auto& [id, entries] : chunk_index_) {
    const uint32_t count = entries.size() / kIndexEntryBytes;
    file_.Append(
        BagRecord(ros1::kIndexData, version + BagField("conn", Pack(id)) + BagField("count", Pack(count)), entries));
    counts += Pack(id, count);
  }
  chunk_info_records_.push_back(BagRecord(
      ros1::kChunkInfo,
      version + BagField("chunk_pos", Pack(position)) + BagField("start_time", EncodeTime(chunk_first_ns_)) +
          BagField("end_time", EncodeTime(chunk_last_ns_)) + BagField("count", Pack<uint32_t>(chunk_index_.size())),
      counts));
  chunk_.clear();
  chunk_index_.clear();
}

}  // namespace fleetlio::recording
