#include "client/recording/folders/series.h"

#include <algorithm>
#include <utility>

#include "client/recording/poses.h"
#include "client/recording/text/numbers.h"
#include "client/recording/text/strings.h"

namespace fleetlio::recording {
namespace {

class SeriesStream final : public Stream {
 public:
  SeriesStream(const std::vector<Series>& all, const std::vector<Topic>& chosen, double imu_offset_s)
      : Stream(chosen), imu_offset_ns_(RawTime{imu_offset_s} * kNanosecondsPerSecond) {
    for (const Series& series : all) {
      if (std::ranges::count(chosen, series.topic.name, &Topic::name) > 0)
        lanes_.push_back({series.topic.name, series.start()});
    }
  }

 private:
  struct Lane {
    std::string topic;
    Generator generate;
    std::optional<Message> next;
  };

  std::optional<Message> OnLidarClock(std::optional<Message> message) const {
    if (message && std::holds_alternative<v1::ImuSample>(message->content)) {
      message->arrival_ns = ToNanoseconds(message->arrival_ns + imu_offset_ns_, 1);
    }
    return message;
  }

  std::optional<Message> Advance() override {
    Lane* earliest = nullptr;
    for (Lane& lane : lanes_) {
      if (!lane.next && lane.generate) lane.next = OnLidarClock(lane.generate());
      if (!lane.next) {
        lane.generate = nullptr;
      } else if (earliest == nullptr || lane.next->arrival_ns < earliest->next->arrival_ns) {
        earliest = &lane;
      }
    }
    if (earliest == nullptr) return std::nullopt;
    Message& message = *earliest->next;
    message.topic = earliest->topic;
    if (auto* cloud = std::get_if<v1::Cloud>(&message.content)) {
      cloud->set_lidar(message.topic);
      cloud->set_frame_id(message.frame_id);
    }
    return std::exchange(earliest->next, std::nullopt);
  }

  RawTime imu_offset_ns_;
  std::vector<Lane> lanes_;
};

}  // namespace

Series IndexedSeries(const Topic& topic, const std::function<Message(size_t)>& read) {
  return {topic, [read, count = topic.count]() -> Generator {
            return [read, count, next = size_t{0}]() mutable {
              return next < count ? std::optional(read(next++)) : std::nullopt;
            };
          }};
}

Message CloudMessage(int64_t time_ns, v1::RawCloud points) {
  Message message{.arrival_ns = time_ns};
  auto& cloud = std::get<v1::Cloud>(message.content);
  cloud.set_time_ns(time_ns);
  *cloud.mutable_raw() = std::move(points);
  return message;
}

Message ImuMessage(int64_t time_ns, std::span<const double, 3> acceleration,
                   std::span<const double, 3> angular_velocity) {
  Message message{.arrival_ns = time_ns};
  auto& sample = message.content.emplace<v1::ImuSample>();
  sample.set_time_ns(time_ns);
  Assign(*sample.mutable_acceleration(), {acceleration[0], acceleration[1], acceleration[2]});
  Assign(*sample.mutable_angular_velocity(), {angular_velocity[0], angular_velocity[1], angular_velocity[2]});
  return message;
}

void SeriesSource::Add(Series series) {
  series.topic.name = Printable(series.topic.name);
  topics.push_back(series.topic);
  series_.push_back(std::move(series));
}

std::unique_ptr<Stream> SeriesSource::Read(const std::vector<Topic>& chosen) {
  return std::make_unique<SeriesStream>(series_, chosen, imu_time_offset_s);
}

}  // namespace fleetlio::recording
