#include <fmt/format.h>

#include "client/simulation/random.h"
#include "tests/server/tracker/drive.h"

namespace fleetlio {
namespace {

// `Drive::Track` checks that states are finite and in order.
TEST(Limits, AnyMixOfTheOptionsExtremesRunsInLittleMemory) {
  const Drive plain(Sparse(Cruise(1.4), 60));
  const std::vector<std::string> estimators = EstimatorNames();
  for (uint64_t seed = 0; seed < 6 * estimators.size(); ++seed) {
    SCOPED_TRACE(seed);
    simulation::Random random{seed};
    Drive drive = plain;
    drive.config.estimator = estimators[seed % estimators.size()];
    drive.config.mapping.record = true;
    for (const OptionSpec& spec : Tracker::ListOptions()) {
      // At one of their extremes these would leave the estimator nothing to do.
      const bool starves =
          spec.name.starts_with("lidar.") || spec.name == "imu.time_offset" || spec.name == "imu.max_gap";
      if (starves || spec.range.min == spec.range.max) continue;
      drive.Set(spec.name, fmt::to_string(random.Uniform(0, 1) < 0.5 ? spec.range.min : spec.range.max));
    }
    const Tracked tracked = drive.Track();
    EXPECT_FALSE(tracked.states.empty());
    EXPECT_LT(tracked.tracker->MemoryBytes(), 50'000'000);
  }
}

// Returns the tracker's memory after half of the inputs, and after all.
std::pair<size_t, size_t> MemoryWhileFed(int inputs, const std::function<void(Tracker&, int)>& feed) {
  DiagnosticLog log;
  const TrackConfig config{.lidars = {{"0", Pose()}, {"1", Pose()}}, .outputs = {true, true}};
  const std::unique_ptr<Tracker> tracker = Tracker::Create(config, BuiltPlugins(), log).value();
  size_t halfway = 0;
  for (int i = 0; i < inputs; ++i) {
    feed(*tracker, i);
    if (i == inputs / 2) halfway = tracker->MemoryBytes();
  }
  return {halfway, tracker->MemoryBytes()};
}

// From stamps that barely advance, by way of usual ones, to gaps and a clock that runs backwards.
constexpr Nanoseconds kStepsNs[] = {0, 1, 5'000'000, 100'000'000, 3'000'000'000, 10'000'000'000, -100'000'000};

TEST(Limits, MemoryStopsGrowingWhenOnlyImuSamplesCome) {
  for (const Nanoseconds step_ns : kStepsNs) {
    const auto [halfway, finally] = MemoryWhileFed(260, [&](Tracker& tracker, int batch) {
      std::vector<ImuSample> samples(1000);
      for (size_t i = 0; i < samples.size(); ++i) samples[i].time_ns = step_ns * ((batch * samples.size()) + i);
      tracker.AddImu(samples);
    });
    EXPECT_LE(finally, halfway + 1000) << step_ns;
  }
}

TEST(Limits, MemoryStopsGrowingWhenOnlyCloudsCome) {
  for (const Nanoseconds step_ns : kStepsNs) {
    for (const PointTimes times : {PointTimes::kAbsent, PointTimes::kPerPoint}) {
      const auto [halfway, finally] = MemoryWhileFed(2000, [&](Tracker& tracker, int i) {
        Sweep sweep{i * step_ns, i * step_ns};
        sweep.points.Resize(100);
        EXPECT_TRUE(tracker.AddSweep({.lidar = "1", .times = times}, sweep).ok());
      });
      EXPECT_LE(finally, halfway + (halfway / 10)) << step_ns;
    }
  }
}

}  // namespace
}  // namespace fleetlio
