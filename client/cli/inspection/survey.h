#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "client/cli/inspection/stamps.h"
#include "client/cli/support/sample.h"
#include "client/recording/message.h"
#include "proto/cpp/cloud_decoder.h"

namespace fleetlio::cli {

struct CloudSurvey {
  v1::RawCloud layout;  // Of the first cloud that has points, without its data.
  std::optional<codec::PointTimeReport> point_time;
  double sweep_s = 0;
  uint64_t points = 0;
  uint64_t invalid_points = 0;
  uint64_t empty_clouds = 0;
  uint64_t unreadable_clouds = 0;
  std::string why_unreadable;
};

struct ImuSurvey {
  EvenSample<double> acceleration_norms{4096};
  double peak_angular_rate = 0;
  uint64_t non_finite_samples = 0;

  double typical_acceleration() const { return Quantile(acceleration_norms.items(), 0.5); }
};

struct TopicSurvey {
  std::string frame_id;
  Stamps stamps;
  std::optional<CloudSurvey> clouds;
  std::optional<ImuSurvey> imu;
};

// What a recording's cloud and IMU topics hold, gathered in one pass.
class Survey {
 public:
  void Add(const recording::Message& message);

  const std::map<std::string, TopicSurvey>& topics() const { return topics_; }

 private:
  void AddCloud(const v1::Cloud& cloud, CloudSurvey& survey);

  std::map<std::string, TopicSurvey> topics_;
  codec::CloudPoints points_;
};

}  // namespace fleetlio::cli
