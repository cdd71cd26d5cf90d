#include "client/cli/inspection/problems.h"

#include <fmt/core.h>

#include <cmath>

#include "client/cli/support/text.h"

namespace fleetlio::cli {
namespace {

using v1::SEVERITY_ERROR;
using v1::SEVERITY_INFO;
using v1::SEVERITY_WARNING;

constexpr double kSlowImuHz = 45;
constexpr double kFastestRealTurnRadps = 35;  // The full scale of most gyroscopes.

void CheckStamps(const std::string& topic, const TopicSurvey& survey, Diagnostics& diagnostics) {
  const Stamps& stamps = survey.stamps;
  const std::string sensor = survey.imu ? "imu" : "lidar";
  diagnostics.Count(SEVERITY_WARNING, sensor + "_gap",
                    fmt::format("{} has gaps, the longest of {:.3f} s.", topic, stamps.longest_interval_s()),
                    stamps.rhythm().gaps);
  diagnostics.Count(SEVERITY_WARNING, sensor + "_repeated", fmt::format("{} repeats a stamp.", topic),
                    stamps.repeats());
  diagnostics.Count(SEVERITY_WARNING, sensor + "_late", fmt::format("The stamps of {} go backwards.", topic),
                    stamps.steps_back());
}

void CheckClouds(const std::string& topic, const CloudSurvey& clouds, Diagnostics& diagnostics) {
  diagnostics.Count(clouds.point_time ? SEVERITY_WARNING : SEVERITY_ERROR, "unreadable_cloud",
                    fmt::format("{}: {}", topic, clouds.why_unreadable), clouds.unreadable_clouds);
  diagnostics.Count(clouds.point_time ? SEVERITY_WARNING : SEVERITY_ERROR, "empty_cloud",
                    fmt::format("{} has clouds without a valid point.", topic), clouds.empty_clouds);
  if (clouds.point_time && clouds.point_time->kind != codec::TimeKind::kPerPoint) {
    const bool constant = clouds.point_time->kind == codec::TimeKind::kInstantaneous;
    const bool absent = clouds.point_time->kind == codec::TimeKind::kAbsent;
    const char* const code = constant ? "constant_point_time" : absent ? "no_point_time" : "unusable_point_time";
    diagnostics.Count(constant ? SEVERITY_INFO : SEVERITY_WARNING, code,
                      fmt::format("{}: {}", topic, codec::Describe(*clouds.point_time)));
  }
}

void CheckImu(const std::string& topic, const ImuSurvey& imu, double rate_hz, Diagnostics& diagnostics) {
  diagnostics.Count(SEVERITY_WARNING, "imu_non_finite", fmt::format("{} has samples that are not finite.", topic),
                    imu.non_finite_samples);
  const double typical = imu.typical_acceleration();
  const auto near = [typical](double gravity) { return std::abs(typical / gravity - 1) < 0.4; };
  const std::string reading = fmt::format("The acceleration of {} is typically {:.3g}", topic, typical);
  if (near(1)) {
    diagnostics.Count(SEVERITY_INFO, "acceleration_in_g", reading + ", so it is in g. It will be scaled.");
  } else if (!near(9.81)) {
    diagnostics.Count(SEVERITY_ERROR, "acceleration_implausible",
                      reading + ", which is gravity neither in m/s^2 nor in g. Record the raw IMU, with gravity.");
  }
  if (imu.peak_angular_rate > kFastestRealTurnRadps) {
    diagnostics.Count(SEVERITY_WARNING, "gyroscope_in_degrees",
                      fmt::format("The angular rate of {} reaches {:.0f}, so it is probably in deg/s, not rad/s.",
                                  topic, imu.peak_angular_rate));
  }
  if (rate_hz < kSlowImuHz) {
    diagnostics.Count(SEVERITY_WARNING, "imu_slow",
                      fmt::format("{} runs at {:.1f} Hz. Quick motion needs 100 Hz or more.", topic, rate_hz));
  }
}

void CheckClocks(const Survey& survey, Diagnostics& diagnostics) {
  const auto span = [](const std::string& topic, const Stamps& stamps) {
    return fmt::format("{} runs from {} to {} s", topic, FormatStamp(stamps.earliest_ns()),
                       FormatStamp(stamps.latest_ns()));
  };
  for (const auto& [lidar_topic, lidar] : survey.topics()) {
    for (const auto& [imu_topic, imu] : survey.topics()) {
      const bool overlap =
          lidar.stamps.earliest_ns() <= imu.stamps.latest_ns() && imu.stamps.earliest_ns() <= lidar.stamps.latest_ns();
      if (!lidar.clouds || !imu.imu || overlap) continue;
      diagnostics.Count(SEVERITY_WARNING, "clock_mismatch",
                        fmt::format("The LiDAR and the IMU are on different clocks: {}, and {}. Give `run` the "
                                    "difference as --set imu.time_offset=SECONDS.",
                                    span(lidar_topic, lidar.stamps), span(imu_topic, imu.stamps)));
    }
  }
}

}  // namespace

void FindProblems(const Survey& survey, Diagnostics& diagnostics) {
  CheckClocks(survey, diagnostics);
  for (const auto& [name, topic] : survey.topics()) {
    CheckStamps(name, topic, diagnostics);
    if (topic.clouds) CheckClouds(name, *topic.clouds, diagnostics);
    if (topic.imu) CheckImu(name, *topic.imu, topic.stamps.rhythm().rate_hz, diagnostics);
  }
}

}  // namespace fleetlio::cli
