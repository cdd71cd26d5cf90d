#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "client/recording/error.h"
#include "client/recording/message.h"
#include "client/recording/topics.h"
#include "client/recording/transform_tree.h"

// What Recording needs from each family of formats.
namespace fleetlio::recording {

// One pass over some cloud and IMU topics.
class Stream {
 public:
  explicit Stream(const std::vector<Topic>& topics);
  virtual ~Stream() = default;

  // As Recording::Next.
  std::optional<Message> Next();
  double progress() const;

  Warnings warnings;

 private:
  // Throws Error for a damaged part, and goes on after that part when called again.
  virtual std::optional<Message> Advance() = 0;

  bool wants_clouds_ = false;
  double expected_ = 0;
  uint64_t delivered_ = 0;
  bool usable_ = false;
  bool ended_ = false;
  uint64_t failures_ = 0;
  std::string first_failure_;
};

class Source {
 public:
  virtual ~Source() = default;

  virtual std::unique_ptr<Stream> Read(const std::vector<Topic>& chosen) = 0;
  virtual TransformTree ReadStaticTransforms() = 0;

  std::string format;
  std::vector<Topic> topics;
  Warnings warnings;
  double imu_time_offset_s = 0;  // For a source that takes arrivals from stamps.
};

}  // namespace fleetlio::recording
