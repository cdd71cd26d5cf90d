#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "client/recording/source.h"

namespace fleetlio::recording {

// Gives the next message, with its content, frame and arrival. After an Error, it goes on with the one after.
using Generator = std::function<std::optional<Message>()>;

// One sensor's files.
struct Series {
  Topic topic;
  std::function<Generator()> start;
};

// Reads the messages 0 to `topic.count` - 1.
Series IndexedSeries(const Topic& topic, const std::function<Message(size_t)>& read);

Message CloudMessage(int64_t time_ns, v1::RawCloud points);
Message ImuMessage(int64_t time_ns, std::span<const double, 3> acceleration,
                   std::span<const double, 3> angular_velocity);

// A recording made of loose files, whose series it merges by time.
class SeriesSource final : public Source {
 public:
  void Add(Series series);

  std::unique_ptr<Stream> Read(const std::vector<Topic>& chosen) override;
  TransformTree ReadStaticTransforms() override { return calibration; }

  TransformTree calibration;

 private:
  std::vector<Series> series_;
};

}  // namespace fleetlio::recording
