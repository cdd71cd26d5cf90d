#include <cstdlib>

#include "client/simulation/random.h"
#include "tests/server/tracker/drive.h"

namespace fleetlio {
namespace {

class Mangler {
 public:
  explicit Mangler(uint64_t seed) : random_{seed} {}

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

// `Drive::Track` checks that states are finite and in order. FLEETLIO_MANGLED_SEEDS asks for a longer search.
TEST(MangledInput, NeverBreaksTheTrackWhichResumesOnceItEnds) {
  constexpr double kMangledS = 4;
  Scenario scenario = Cruise(14);
  scenario.imu.rate_hz = 50;
  scenario.lidars = {{.columns = 90}};
  const Drive one_lidar(scenario);
  scenario.lidars.push_back({.rate_hz = 7, .columns = 30});
  const Drive two_lidars(scenario);
  const char* seeds = std::getenv("FLEETLIO_MANGLED_SEEDS");
  for (uint64_t seed = 0; seed < (seeds == nullptr ? 30 : std::stoul(seeds)); ++seed) {
    SCOPED_TRACE(seed);
    Mangler mangler(seed);
    Drive drive = mangler.Below(3) == 0 ? two_lidars : one_lidar;
    drive.config.estimator = mangler.Below(4) == 0 ? "ig-lio" : "";
    drive.config.outputs = {mangler.Below(2) == 0, true, mangler.Below(4) == 0 ? 0.5 : 0};
    for (int faults = 1 + mangler.Below(10); faults > 0; --faults) mangler.Mangle(drive, kMangledS);
    const Tracked tracked = drive.Track(false);
    ASSERT_THAT(tracked.states, ::testing::Not(IsEmpty())) << ::testing::PrintToString(tracked.Codes());
    EXPECT_GT(drive.SecondsAt(tracked.states.back()), 13.5) << ::testing::PrintToString(tracked.Codes());
    EXPECT_NE(tracked.tracker->health(), Health::kLost) << ::testing::PrintToString(tracked.Codes());
  }
}

}  // namespace
}  // namespace fleetlio
