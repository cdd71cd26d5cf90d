#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "client/recording/error.h"
#include "client/recording/message.h"
#include "client/recording/topics.h"
#include "client/recording/transform_tree.h"

namespace fleetlio::recording {

class Source;
class Stream;

// A recording in any of the formats of docs/recordings.md, streamed in bounded memory. For one thread at a time.
//
//   Recording recording(path);
//   const Selection selection = SelectTopics(recording.topics());
//   recording.Start(selection.names());
//   while (std::optional<Message> message = recording.Next()) ...
class Recording {
 public:
  // Takes a file, a folder or a metadata.yaml. A recording without clouds opens too. Throws Error.
  explicit Recording(const std::filesystem::path& path);
  Recording(Recording&&) noexcept;
  Recording& operator=(Recording&&) noexcept;
  ~Recording();

  // For people, such as "ROS 1 bag".
  const std::string& format() const;
  // Ordered by name.
  const std::vector<Topic>& topics() const;

  // From tf_static or a calibration file. Neither of these two disturbs `Next`.
  const TransformTree& StaticTransforms();
  // `T_imu_lidar` between the frames of the two topics' first messages. Nothing if the recording does not join them,
  // or if both name one frame, as Livox drivers do although the origins differ.
  std::optional<v1::Pose> FindExtrinsic(const std::string& lidar_topic, const std::string& imu_topic);

  // A folder has no record of arrivals, so its messages come in the order of their stamps. This puts the IMU's on the
  // LiDAR's clock for that order, like the option `imu.time_offset`. The stamps themselves stay. Call it before
  // `Start`.
  void SetImuTimeOffset(double offset_s);
  // Goes to the beginning of these cloud and IMU topics. May be called again. Throws Error.
  void Start(const std::vector<std::string>& topics);
  // The next message in order of arrival, or nothing at the end. Damaged parts are skipped with a warning; it throws
  // Error only if they leave no cloud to read.
  std::optional<Message> Next();
  // The share read since `Start`, from 0 to 1.
  double progress() const;

  // From opening the recording, and from reading since `Start`.
  Warnings warnings() const;

 private:
  std::unique_ptr<Source> source_;
  std::optional<TransformTree> transforms_;
  std::unique_ptr<Stream> stream_;
};

}  // namespace fleetlio::recording
