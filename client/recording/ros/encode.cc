#include "client/recording/ros/encode.h"

#include <algorithm>

#include "client/recording/io/bytes.h"
#include "client/recording/io/fail.h"
#include "client/recording/limits.h"
#include "client/recording/poses.h"
#include "client/recording/text/numbers.h"

namespace fleetlio::recording {
namespace {

constexpr std::string_view kLittleEndianCdr{"\0\1\0\0", 4};

class FieldWriter {
 public:
  explicit FieldWriter(Encoding encoding) : cdr_(encoding == Encoding::kCdr), bytes_(cdr_ ? kLittleEndianCdr : "") {}

  template <typename T>
  void Number(T value) {
    Align(sizeof value);
    bytes_ += Pack(value);
  }

  void Bytes(std::string_view bytes) {
    Number<uint32_t>(bytes.size());
    bytes_ += bytes;
  }

  void Text(std::string_view text) { Bytes(cdr_ ? std::string(text) + '\0' : text); }

  void Header(int64_t time_ns, std::string_view frame_id) {
    if (!cdr_) Number<uint32_t>(0);  // The sequence number.
    Align(sizeof(uint32_t));
    bytes_ += EncodeTime(time_ns);
    Text(frame_id);
  }

  void Pose(const v1::Pose& pose) {
    for (const double value : ValuesOf(pose)) Number(value);
  }

  void PoseStamped(std::string_view frame_id, const StampedPose& pose) {
    Header(pose.time_ns, frame_id);
    Pose(pose.pose);
  }

  // ROS marks an unknown covariance by zeros, and an absent quantity by a leading -1.
  void WithCovariance(std::initializer_list<double> values, double mark) {
    for (const double value : values) Number(value);
    for (int i = 0; i < 9; ++i) Number(i == 0 ? mark : 0.0);
  }

  std::string Finish() { return std::move(bytes_); }

 private:
  void Align(size_t size) {
    if (cdr_) bytes_.append((kLittleEndianCdr.size() - bytes_.size()) % size, '\0');
  }

  bool cdr_;
  std::string bytes_;
};

}  // namespace

std::string EncodeTime(int64_t time_ns) {
  const int64_t seconds = time_ns / kNanosecondsPerSecond;
  if (time_ns < 0 || seconds > int64_t{UINT32_MAX})
    Fail("The time {} ns is outside the range of ROS's stamps.", time_ns);
  return Pack(static_cast<uint32_t>(seconds), static_cast<uint32_t>(time_ns % kNanosecondsPerSecond));
}

std::string EncodePointCloud2(Encoding encoding, const v1::Cloud& cloud) {
  if (!cloud.has_raw()) Fail("Only a raw cloud can be written as a PointCloud2.");
  const v1::RawCloud& raw = cloud.raw();
  CheckLimit(raw.data().size(), kMaxMessageBytes, "bytes in a cloud");
  FieldWriter out(encoding);
  out.Header(cloud.time_ns(), cloud.frame_id());
  out.Number(std::max(raw.height(), 1U));
  out.Number(raw.width());
  out.Number<uint32_t>(raw.fields_size());
  for (const v1::PointField& field : raw.fields()) {
    out.Text(field.name());
    out.Number(field.offset());
    out.Number<uint8_t>(field.type());
    out.Number(std::max(field.count(), 1U));
  }
  out.Number(raw.big_endian());
  out.Number(raw.point_step());
  out.Number(raw.row_step() != 0 ? raw.row_step() : raw.width() * raw.point_step());
  out.Bytes(raw.data());
  out.Number(false);  // is_dense, which would promise that every point is valid.
  return out.Finish();
}

std::string EncodeImu(Encoding encoding, std::string_view frame_id, const v1::ImuSample& sample) {
  FieldWriter out(encoding);
  out.Header(sample.time_ns(), frame_id);
  out.WithCovariance({0, 0, 0, 1}, -1);
  for (const v1::Vector3* v : {&sample.angular_velocity(), &sample.acceleration()}) {
    out.WithCovariance({v->x(), v->y(), v->z()}, 0);
  }
  return out.Finish();
}

std::string EncodeTransforms(Encoding encoding, int64_t time_ns, std::span<const StaticTransform> transforms) {
  FieldWriter out(encoding);
  out.Number<uint32_t>(transforms.size());
  for (const StaticTransform& transform : transforms) {
    out.Header(time_ns, transform.parent);
    out.Text(transform.child);
    out.Pose(transform.T_parent_child);
  }
  return out.Finish();
}

std::string EncodePoseStamped(Encoding encoding, std::string_view frame_id, const StampedPose& pose) {
  FieldWriter out(encoding);
  out.PoseStamped(frame_id, pose);
  return out.Finish();
}

std::string EncodePath(Encoding encoding, int64_t time_ns, std::string_view frame_id,
                       std::span<const StampedPose> poses) {
  FieldWriter out(encoding);
  out.Header(time_ns, frame_id);
  out.Number<uint32_t>(poses.size());
  for (const StampedPose& pose : poses) out.PoseStamped(frame_id, pose);
  return out.Finish();
}

}  // namespace fleetlio::recording
