#include "client/cli/inspection/survey.h"

#include <algorithm>
#include <cmath>

#include "client/cli/support/pose.h"
#include "client/cli/support/text.h"

namespace fleetlio::cli {
namespace {

void AddImuSample(const v1::ImuSample& sample, ImuSurvey& survey) {
  const double acceleration = ToEigen(sample.acceleration()).norm();
  const double angular_rate = ToEigen(sample.angular_velocity()).norm();
  if (!std::isfinite(acceleration + angular_rate)) {
    ++survey.non_finite_samples;
    return;
  }
  survey.acceleration_norms.Add(acceleration);
  survey.peak_angular_rate = std::max(survey.peak_angular_rate, angular_rate);
}

}  // namespace

void Survey::Add(const recording::Message& message) {
  TopicSurvey& topic = topics_[message.topic];
  if (topic.stamps.count() == 0) topic.frame_id = message.frame_id;
  if (const auto* cloud = std::get_if<v1::Cloud>(&message.content)) {
    topic.stamps.Add(cloud->time_ns());
    AddCloud(*cloud, topic.clouds ? *topic.clouds : topic.clouds.emplace());
  } else if (const auto* sample = std::get_if<v1::ImuSample>(&message.content)) {
    topic.stamps.Add(sample->time_ns());
    AddImuSample(*sample, topic.imu ? *topic.imu : topic.imu.emplace());
  }
}

void Survey::AddCloud(const v1::Cloud& cloud, CloudSurvey& survey) {
  if (!survey.point_time) {
    survey.layout = cloud.raw();
    survey.layout.clear_data();
  }
  const absl::StatusOr<codec::CloudReport> report = codec::DecodeCloud(cloud, {}, points_);
  if (!report.ok()) {
    if (survey.unreadable_clouds++ == 0) survey.why_unreadable = std::string(report.status().message());
    return;
  }
  survey.points += report->points;
  survey.invalid_points += report->points - points_.x.size();
  if (points_.x.empty()) {
    ++survey.empty_clouds;
  } else if (!survey.point_time) {
    survey.point_time = report->time;
    survey.sweep_s = SecondsBetween(points_.start_ns, points_.end_ns);
  }
}

}  // namespace fleetlio::cli
