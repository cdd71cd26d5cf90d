#include "client/recording/folders/imu_table.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "client/recording/io/fail.h"
#include "client/recording/text/time_table.h"

namespace fleetlio::recording {
namespace {

constexpr std::string_view kAccelerometer =
    "a acc accel acceleration accelerometer linearacceleration linacc linearacc arss";
constexpr std::string_view kGyroscope =
    "w g gyr gyro gyroscope omega angularvelocity angvel angularvel angularrate rotationrate wrss";
constexpr Column kImuColumns[] = {{kAccelerometer, "x"}, {kAccelerometer, "y"}, {kAccelerometer, "z"},
                                  {kGyroscope, "x"},     {kGyroscope, "y"},     {kGyroscope, "z"}};
constexpr TableFormat kImuFormat{.columns = kImuColumns, .max_step_s = 0.4};

// Acceleration in g is left so, because the server recognises it.
double ScaleOf(std::string_view unit) {
  if (unit.starts_with("deg") || unit == "dps") return std::numbers::pi / 180;
  if (unit.starts_with("mdeg") || unit == "mdps") return 1e-3 * ScaleOf("deg");
  return unit == "mg" || unit.starts_with("mrad") ? 1e-3 : 1;
}

// Counts the rows, and how many of them have a vector as long as gravity in their first and second three values.
struct ImuSurvey {
  explicit ImuSurvey(TimeTable& table) {
    for (bool more = true; more;) {
      UntilError([&] {
        const std::optional<TimedRow> row = table.Next();
        more = row.has_value();
        if (more) Count(row->values);
      });
    }
  }

  void Count(const std::vector<double>& values) {
    ++rows;
    for (const size_t triple : {0, 1}) {
      const double length = std::hypot(values[3 * triple], values[3 * triple + 1], values[3 * triple + 2]);
      const auto is_near = [&](double gravity) { return length > 0.7 * gravity && length < 1.3 * gravity; };
      like_gravity[triple] += is_near(9.81) || is_near(1) ? 1 : 0;
    }
  }

  uint64_t rows = 0;
  std::array<uint64_t, 2> like_gravity{};
};

// Without a header both orders are common, and gravity shows which is the accelerometer.
bool GyroComesFirst(const ImuSurvey& survey, const std::filesystem::path& path, Warnings& warnings) {
  const bool first = 2 * survey.like_gravity[0] > survey.rows;
  const bool second = 2 * survey.like_gravity[1] > survey.rows;
  if (first == second) {
    Fail(
        "{}: the values do not show which columns are the accelerometer's; add a header such as "
        "'time,ax,ay,az,wx,wy,wz'",
        path.native());
  }
  Warn(warnings, "imu_columns_assumed",
       fmt::format("{} has no known header; by the size of the values its columns are time, {}.", path.native(),
                   second ? "angular velocity, acceleration" : "acceleration, angular velocity"));
  return second;
}

}  // namespace

Series OpenImuTable(const std::filesystem::path& path, const std::string& topic, Warnings& warnings) {
  TimeTable surveyed(path, kImuFormat);
  const ImuSurvey survey(surveyed);
  if (survey.rows == 0) TimeTable(path, kImuFormat).Next();  // Throws what is wrong with the first row.
  const size_t accelerometer = !surveyed.has_header() && GyroComesFirst(survey, path, warnings) ? 3 : 0;

  const auto start = [path, accelerometer]() -> Generator {
    return [table = TimeTable(path, kImuFormat), accelerometer]() mutable -> std::optional<Message> {
      std::optional<TimedRow> row = table.Next();
      if (!row) return std::nullopt;
      const std::span values(row->values);
      for (size_t i = 0; i < values.size(); ++i) values[i] *= ScaleOf(table.UnitOf(i));
      return ImuMessage(row->time_ns, values.subspan(accelerometer).first<3>(),
                        values.subspan(3 - accelerometer).first<3>());
    };
  };
  return {{topic, "IMU table", survey.rows, TopicKind::kImu}, start};
}

}  // namespace fleetlio::recording
