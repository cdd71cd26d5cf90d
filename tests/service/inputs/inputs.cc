#include "tests/service/inputs/inputs.h"

#include <algorithm>

#include "client/simulation/simulation.h"
#include "tests/codec/cloud_writer.h"

namespace fleetlio::testing {
namespace {

void Assign(const Eigen::Vector3d& vector, v1::Vector3& message) {
  message.set_x(vector.x());
  message.set_y(vector.y());
  message.set_z(vector.z());
}

v1::Cloud CloudOf(const simulation::Sweep& sweep) {
  const auto field = [&](const char* name, uint32_t offset, float simulation::Point::* member) {
    return FieldSpec{name, v1::FIELD_TYPE_FLOAT32, offset, [&, member](size_t i) { return sweep.points[i].*member; }};
  };
  return WriteCloud({.fields = {field("x", 0, &simulation::Point::x), field("y", 4, &simulation::Point::y),
                                field("z", 8, &simulation::Point::z), field("time", 12, &simulation::Point::time_s)},
                     .point_step = 16,
                     .width = static_cast<uint32_t>(sweep.points.size()),
                     .stamp_ns = sweep.start_ns});
}

}  // namespace

Inputs Simulate(const simulation::Scenario& scenario) {
  Inputs inputs;
  simulation::Simulation simulation(scenario);
  while (const std::optional<simulation::Measurement> measurement = simulation.Next()) {
    if (const auto* sweep = std::get_if<simulation::Sweep>(&*measurement)) {
      *inputs.emplace_back().mutable_cloud() = CloudOf(*sweep);
      continue;
    }
    if (inputs.empty() || !inputs.back().has_imu()) inputs.emplace_back();
    const auto& reading = std::get<simulation::ImuSample>(*measurement);
    v1::ImuSample& sample = *inputs.back().mutable_imu()->add_samples();
    sample.set_time_ns(reading.time_ns);
    Assign(reading.acceleration, *sample.mutable_acceleration());
    Assign(reading.angular_velocity, *sample.mutable_angular_velocity());
  }
  return inputs;
}

v1::Cloud& NthCloud(Inputs& inputs, int index) {
  return *std::ranges::find_if(inputs, [&](const auto& input) {
            return input.has_cloud() && index-- == 0;
          })->mutable_cloud();
}

}  // namespace fleetlio::testing
