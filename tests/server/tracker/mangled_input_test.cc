#include "tests/server/tracker/mangler.h"

namespace fleetlio {
namespace {

// `Drive::Track` checks that states are finite and in order.
TEST(MangledInput, NeverBreaksTheTrackWhichResumesOnceItEnds) {
  constexpr double kMangledS = 4;
  Scenario scenario = Sparse(Cruise(14), 90);
  const Drive one_lidar(scenario);
  scenario.lidars.push_back({.rate_hz = 7, .columns = 30});
  const Drive two_lidars(scenario);
  for (uint64_t seed = 0; seed < Mangler::Seeds(30); ++seed) {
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
