#include "client/recording/ros/decode.h"

#include <algorithm>
#include <array>

#include "client/recording/io/decompress.h"
#include "client/recording/io/fail.h"
#include "client/recording/limits.h"
#include "client/recording/points/fields.h"
#include "client/recording/poses.h"
#include "client/recording/text/numbers.h"
#include "client/recording/text/strings.h"

namespace fleetlio::recording {
namespace {

struct RosHeader {
  int64_t time_ns;
  std::string frame_id;
};

// The two encodings differ only in CDR's preamble, byte order and alignment, and in the header's sequence number.
class FieldReader {
 public:
  FieldReader(Encoding encoding, ByteReader bytes) : bytes_(std::move(bytes)), cdr_(encoding == Encoding::kCdr) {
    CheckLimit(bytes_.remaining(), kMaxMessageBytes, "bytes in a message");
    if (!cdr_) return;
    // Without a bag's metadata nothing else tells of per-message compression, and no CDR begins like this.
    if (bytes_.StartsWith(kZstdMagic)) bytes_ = Decompress(Compression::kZstd, bytes_, kMaxMessageBytes);
    const auto preamble = bytes_.Read<std::array<uint8_t, 4>>();
    if (preamble[0] != 0 || preamble[1] > 1)
      Fail("the encoding {:02x}{:02x} is not plain CDR", preamble[0], preamble[1]);
    big_endian_ = preamble[1] == 0;
    origin_ = bytes_.position();
  }

  bool cdr() const { return cdr_; }
  bool big_endian() const { return big_endian_; }

  template <typename T>
  T Number() {
    if (cdr_) bytes_.Skip((origin_ - bytes_.position()) % sizeof(T));
    auto raw = bytes_.Read<std::array<char, sizeof(T)>>();
    if (big_endian_) std::ranges::reverse(raw);
    return std::bit_cast<T>(raw);
  }

  template <size_t kCount>
  std::array<double, kCount> Doubles() {
    std::array<double, kCount> values{};
    for (double& value : values) value = Number<double>();
    return values;
  }

  ByteReader Take(uint64_t size) { return bytes_.Take(size); }

  std::string Name() {
    ByteReader text = Take(Number<uint32_t>());
    CheckLimit(text.remaining(), kMaxNameBytes, "bytes in a name");
    const std::string name = text.ReadBytes(text.remaining());
    return Printable(std::string_view(name).substr(0, name.find('\0')));
  }

  RosHeader Header() {
    if (!cdr_) Number<uint32_t>();
    const int64_t seconds = cdr_ ? int64_t{Number<int32_t>()} : int64_t{Number<uint32_t>()};
    const int64_t time_ns = seconds * kNanosecondsPerSecond + Number<uint32_t>();
    return {time_ns, Name()};
  }

 private:
  ByteReader bytes_;
  bool cdr_;
  bool big_endian_ = false;
  uint64_t origin_ = 0;
};

// ROS 2 puts "/msg" into the names of ROS 1.
bool IsType(std::string_view type, std::string_view package, std::string_view name) {
  return type == fmt::format("{}/{}", package, name) || type == fmt::format("{}/msg/{}", package, name);
}

bool IsLivoxCloud(std::string_view type) { return type.starts_with("livox") && type.ends_with("/CustomMsg"); }

bool IsLidarPackets(std::string_view topic, std::string_view type) {
  constexpr std::string_view kEndings[] = {"/PacketMsg",   "/VelodyneScan",  "/PandarScan",    "/UdpFrame",
                                           "/rslidarScan", "/RslidarPacket", "/RobosenseScan", "/NebulaPackets"};
  return !topic.ends_with("imu_packets") &&
         std::ranges::any_of(kEndings, [&](std::string_view ending) { return type.ends_with(ending); });
}

void ReadPointCloud2(FieldReader& in, v1::RawCloud& raw) {
  raw.set_height(in.Number<uint32_t>());
  raw.set_width(in.Number<uint32_t>());
  CheckLimit(uint64_t{raw.width()} * std::max(raw.height(), 1U), kMaxCloudPoints, "points in a cloud");
  const auto fields = in.Number<uint32_t>();
  CheckLimit(fields, kMaxCloudFields, "fields in a point");
  for (uint32_t i = 0; i < fields; ++i) {
    v1::PointField& field = *raw.add_fields();
    field.set_name(in.Name());
    field.set_offset(in.Number<uint32_t>());
    const auto type = in.Number<uint8_t>();
    field.set_type(v1::FieldType_IsValid(type) ? static_cast<v1::FieldType>(type) : v1::FIELD_TYPE_UNSPECIFIED);
    field.set_count(in.Number<uint32_t>());
  }
  raw.set_big_endian(in.Number<uint8_t>() != 0);
  raw.set_point_step(in.Number<uint32_t>());
  raw.set_row_step(in.Number<uint32_t>());
  ByteReader points = in.Take(in.Number<uint32_t>());
  raw.set_data(points.ReadBytes(points.remaining()));
}

// The points are already an array of fixed records, so they only need describing.
void ReadLivoxCloud(FieldReader& in, v1::Cloud& cloud) {
  // The header's stamp is on the IMU's clock, which the time base need not be.
  const auto time_base_ns = in.Number<int64_t>();
  if (cloud.time_ns() == 0) cloud.set_time_ns(time_base_ns);
  in.Take(8);  // The number of points once more, the device's number and three reserved bytes.
  const auto count = in.Number<uint32_t>();
  CheckLimit(count, kMaxCloudPoints, "points in a cloud");

  v1::RawCloud& raw = *cloud.mutable_raw();
  AppendField(raw, "offset_time", v1::FIELD_TYPE_UINT32);
  for (const char* name : {"x", "y", "z"}) AppendField(raw, name, v1::FIELD_TYPE_FLOAT32);
  for (const char* name : {"intensity", "tag", "line"}) AppendField(raw, name, v1::FIELD_TYPE_UINT8);
  const uint32_t padding = in.cdr() && count > 0 ? 1 : 0;  // After each point but the last.
  raw.set_point_step(raw.point_step() + (in.cdr() ? 1 : 0));
  raw.set_big_endian(in.big_endian());

  ByteReader points = in.Take(count * raw.point_step() - padding);
  std::string data(points.remaining() + padding, '\0');
  points.ReadInto(std::span(data).first(points.remaining()));
  SetPoints(raw, std::move(data));
}

v1::ImuSample ReadImu(FieldReader& in) {
  constexpr size_t kCovarianceBytes = 9 * sizeof(double);
  v1::ImuSample sample;
  in.Doubles<4>();  // The orientation.
  in.Take(kCovarianceBytes);
  Assign(*sample.mutable_angular_velocity(), in.Doubles<3>());
  in.Take(kCovarianceBytes);
  Assign(*sample.mutable_acceleration(), in.Doubles<3>());
  in.Take(kCovarianceBytes);
  return sample;
}

}  // namespace

TopicKind KindOf(std::string_view topic, std::string_view type, Encoding encoding) {
  if (encoding == Encoding::kUnknown) return TopicKind::kOther;
  if (IsType(type, "sensor_msgs", "PointCloud2") || IsLivoxCloud(type)) return TopicKind::kCloud;
  if (IsType(type, "sensor_msgs", "Imu")) return TopicKind::kImu;
  if (topic.ends_with("tf_static") && (IsType(type, "tf2_msgs", "TFMessage") || IsType(type, "tf", "tfMessage"))) {
    return TopicKind::kStaticTransforms;
  }
  return IsLidarPackets(topic, type) ? TopicKind::kLidarPackets : TopicKind::kOther;
}

Message DecodeSensorMessage(std::string_view type, Encoding encoding, ByteReader bytes) {
  FieldReader in(encoding, std::move(bytes));
  const RosHeader header = in.Header();
  Message message{.frame_id = header.frame_id};
  if (type.ends_with("/Imu")) {
    message.content.emplace<v1::ImuSample>(ReadImu(in)).set_time_ns(header.time_ns);
    return message;
  }
  auto& cloud = std::get<v1::Cloud>(message.content);
  cloud.set_time_ns(header.time_ns);
  cloud.set_frame_id(header.frame_id);
  if (IsLivoxCloud(type)) {
    ReadLivoxCloud(in, cloud);
  } else {
    ReadPointCloud2(in, *cloud.mutable_raw());
  }
  return message;
}

std::vector<StaticTransform> DecodeTransforms(Encoding encoding, ByteReader bytes) {
  constexpr uint64_t kMaxTransforms = 10'000;
  FieldReader in(encoding, std::move(bytes));
  const auto count = in.Number<uint32_t>();
  CheckLimit(count, kMaxTransforms, "transforms in a message");
  std::vector<StaticTransform> transforms(count);
  for (StaticTransform& transform : transforms) {
    transform.parent = in.Header().frame_id;
    transform.child = in.Name();
    transform.T_parent_child = UncheckedPose(in.Doubles<7>());
  }
  return transforms;
}

}  // namespace fleetlio::recording
