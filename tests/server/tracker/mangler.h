#pragma once

#include <cstdlib>

#include "client/simulation/random.h"
#include "tests/server/tracker/drive.h"

namespace fleetlio {

class Mangler {
 public:
  explicit Mangler(uint64_t seed) : random_{seed} {}

  // FLEETLIO_MANGLED_SEEDS asks for a longer search.
  static uint64_t Seeds(uint64_t usual) {
    const char* seeds = std::getenv("FLEETLIO_MANGLED_SEEDS");
    return seeds == nullptr ? usual : std::stoul(seeds);
  }

  int Below(int count) { return static_cast<int>(random_.Uniform(0, count)); }

  // One fault, of any size, on any stretch before `until_s`.
  void Mangle(Drive& drive, double until_s) {
    const double from_s = random_.Uniform(-0.5, until_s);
    const Span span{from_s, std::min(from_s + std::pow(10, random_.Uniform(-2.5, 0.5)), until_s)};
    const double shift_s = AnySize(-3, 9);
    const double factor = AnySize(-3, 5);
    const auto times = static_cast<PointTimes>(Below(2));
    const std::function<void()> faults[] = {
        [&] { drive.DropImu(span); },
        [&] { drive.DropClouds(span, std::to_string(Below(2))); },
        [&] { drive.ShiftImuClock(shift_s / 10, span); },
        [&] { drive.ShiftLidarClock(shift_s / 10, span); },
        [&] { drive.EditImu(span, [&](ImuSample& sample) { sample.time_ns = AnyStamp(); }); },
        [&] { drive.EditImu(span, [&](ImuSample& sample) { sample.angular_velocity *= factor; }); },
        [&] { drive.EditImu(span, [&](ImuSample& sample) { sample.acceleration *= Below(9) == 0 ? NAN : factor; }); },
        [&] { drive.EditImu(span, [&](ImuSample& sample) { sample = {sample.time_ns}; }); },
        [&] {
          drive.EditClouds(span, [&](TestCloud& cloud) { cloud.sweep.start_ns = cloud.sweep.end_ns = AnyStamp(); });
        },
        [&] { drive.EditClouds(span, [&](TestCloud& cloud) { cloud.sweep.end_ns += FromSeconds(AnySize(-3, 0.5)); }); },
        [&] { drive.EditClouds(span, [&](TestCloud& cloud) { cloud.times = times; }); },
        [&] { drive.EditClouds(span, [&](TestCloud& cloud) { cloud.sweep.points.Resize(Below(20)); }); },
        [&] { drive.EditClouds(span, [&](TestCloud& cloud) { Scatter(cloud.sweep.points); }); },
        [&] {
          for (Message& message : drive.messages)
            message.arrival_s -= span.Holds(message.at_s) ? random_.Uniform(0, 1) : 0;
        }};
    faults[Below(std::size(faults))]();
  }

 private:
  double AnySize(double least_power, double greatest_power) {
    return (Below(2) == 0 ? 1 : -1) * std::pow(10, random_.Uniform(least_power, greatest_power));
  }

  Nanoseconds AnyStamp() { return static_cast<Nanoseconds>(AnySize(Below(2) == 0 ? 0 : 18, 18.9)); }

  void Scatter(Points& points) {
    for (float& x : points.x) x = Below(4) == 0 ? static_cast<float>(AnySize(-30, 38)) : x;
  }

  simulation::Random random_;
};

}  // namespace fleetlio
