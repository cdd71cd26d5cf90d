#include "client/cli/simulated_messages.h"

#include <fmt/core.h>

#include "client/cli/support/pose.h"

namespace fleetlio::cli {
namespace {

v1::Cloud CloudOf(const simulation::Sweep& sweep) {
  v1::Cloud cloud;
  cloud.set_lidar(NameOfLidar("/points", sweep.lidar));
  cloud.set_time_ns(sweep.start_ns);
  cloud.set_frame_id(NameOfLidar("lidar", sweep.lidar));
  v1::RawCloud& raw = *cloud.mutable_raw();
  const auto add_field = [&raw](const char* name, size_t offset, v1::FieldType type = v1::FIELD_TYPE_FLOAT32) {
    v1::PointField& field = *raw.add_fields();
    field.set_name(name);
    field.set_offset(offset);
    field.set_type(type);
    field.set_count(1);
  };
  using simulation::Point;
  add_field("x", offsetof(Point, x));
  add_field("y", offsetof(Point, y));
  add_field("z", offsetof(Point, z));
  add_field("intensity", offsetof(Point, intensity));
  add_field("time", offsetof(Point, time_s));
  add_field("ring", offsetof(Point, ring), v1::FIELD_TYPE_UINT16);
  constexpr size_t kPointBytes = offsetof(Point, ring) + sizeof(Point::ring);  // Without the undefined padding.
  raw.set_width(sweep.points.size());
  raw.set_height(1);
  raw.set_point_step(kPointBytes);
  raw.set_row_step(kPointBytes * sweep.points.size());
  std::string& data = *raw.mutable_data();
  for (const Point& point : sweep.points) data.append(reinterpret_cast<const char*>(&point), kPointBytes);
  return cloud;
}

}  // namespace

std::string NameOfLidar(std::string_view stem, size_t lidar) {
  return lidar == 0 ? std::string(stem) : fmt::format("{}_{}", stem, lidar + 1);
}

std::optional<recording::Message> NextMessage(simulation::Simulation& simulation) {
  const std::optional<simulation::Measurement> measurement = simulation.Next();
  if (!measurement) return std::nullopt;
  if (const auto* sweep = std::get_if<simulation::Sweep>(&*measurement)) {
    v1::Cloud cloud = CloudOf(*sweep);
    return recording::Message{cloud.lidar(), cloud.frame_id(), sweep->end_ns, std::move(cloud)};
  }
  const auto& [time_ns, acceleration, angular_velocity] = std::get<simulation::ImuSample>(*measurement);
  v1::ImuSample sample;
  sample.set_time_ns(time_ns);
  *sample.mutable_acceleration() = ToMessage(acceleration);
  *sample.mutable_angular_velocity() = ToMessage(angular_velocity);
  return recording::Message{"/imu", "imu", time_ns, std::move(sample)};
}

}  // namespace fleetlio::cli
