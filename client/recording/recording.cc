#include "client/recording/recording.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "client/recording/bags/bag_source.h"
#include "client/recording/folders/sweep_folder.h"
#include "client/recording/io/fail.h"
#include "client/recording/io/files.h"
#include "client/recording/source.h"
#include "client/recording/text/strings.h"

namespace fleetlio::recording {
namespace {

std::unique_ptr<Source> OpenSource(const std::filesystem::path& path) {
  // A folder that may not be read would pass for an empty one.
  if (access(path.c_str(), R_OK) != 0) Fail("{}: cannot be opened: {}", path.native(), std::strerror(errno));
  if (std::unique_ptr<Source> sweeps = OpenSweeps(path)) return sweeps;
  return OpenBag(path);
}

std::vector<Topic> SensorTopicsNamed(const std::vector<std::string>& names, std::vector<Topic> topics) {
  std::erase_if(topics, [&](const Topic& topic) {
    return (topic.kind != TopicKind::kCloud && topic.kind != TopicKind::kImu) ||
           std::ranges::count(names, topic.name) == 0;
  });
  for (const std::string& name : names) {
    if (std::ranges::count(topics, name, &Topic::name) == 0) {
      Fail("The recording has no cloud or IMU topic {}.", Quoted(name));
    }
  }
  return topics;
}

}  // namespace

Recording::Recording(const std::filesystem::path& path) : source_(OpenSource(path)) {
  std::ranges::stable_sort(source_->topics, {}, &Topic::name);
}

Recording::Recording(Recording&&) noexcept = default;
Recording& Recording::operator=(Recording&&) noexcept = default;
Recording::~Recording() = default;

const std::string& Recording::format() const { return source_->format; }

const std::vector<Topic>& Recording::topics() const { return source_->topics; }

const TransformTree& Recording::StaticTransforms() {
  if (!transforms_) transforms_ = source_->ReadStaticTransforms();
  return *transforms_;
}

std::optional<v1::Pose> Recording::FindExtrinsic(const std::string& lidar_topic, const std::string& imu_topic) {
  if (StaticTransforms().transforms().empty()) return std::nullopt;
  const auto frame_of = [&](const std::string& topic) {
    const std::optional<Message> first = source_->Read(SensorTopicsNamed({topic}, topics()))->Next();
    return std::string(first ? WithoutLeadingSlash(first->frame_id) : "");
  };
  const std::string lidar_frame = frame_of(lidar_topic);
  const std::string imu_frame = frame_of(imu_topic);
  return lidar_frame == imu_frame ? std::nullopt : StaticTransforms().Find(imu_frame, lidar_frame);
}

void Recording::SetImuTimeOffset(double offset_s) { source_->imu_time_offset_s = offset_s; }

void Recording::Start(const std::vector<std::string>& topics) {
  stream_ = source_->Read(SensorTopicsNamed(topics, source_->topics));
}

std::optional<Message> Recording::Next() { return stream_ ? stream_->Next() : std::nullopt; }

double Recording::progress() const { return stream_ ? stream_->progress() : 0; }

Warnings Recording::warnings() const {
  Warnings all = source_->warnings;
  if (stream_) all.insert(all.end(), stream_->warnings.begin(), stream_->warnings.end());
  return all;
}

}  // namespace fleetlio::recording
