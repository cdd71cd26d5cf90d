#include "server/estimators/point_stream.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <utility>

#include "client/simulation/random.h"

namespace fleetlio::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::FloatNear;

// Each point's intensity is its number.
Sweep SweepAtTimes(Nanoseconds start_ns, const std::vector<float>& times_s) {
  Sweep sweep{start_ns, start_ns + 100'000'000};
  for (const float time_s : times_s) sweep.points.Append({5, 0, 0}, static_cast<float>(sweep.points.size()), time_s);
  return sweep;
}

TEST(PointStream, GivesOutEveryPointOnceInThePartThatHoldsItsTime) {
  simulation::Random random({7});
  for (int parts = 1; parts <= 12; ++parts) {
    std::vector<float> times_s = {0, 0.05F, 0.1F};
    while (times_s.size() < 300) times_s.push_back(static_cast<float>(random.Uniform(0, 0.1)));
    PointStream stream({}, {}, 0);
    stream.Add(SweepAtTimes(0, times_s));
    Points all;
    Points part;
    Nanoseconds end_ns = 0;
    for (int left = parts; left > 0; --left) {
      ASSERT_FALSE(stream.exhausted());
      const Nanoseconds begin_ns = std::exchange(end_ns, stream.Cut(left, part));
      EXPECT_THAT(part.time_s, ::testing::Each(FloatNear(ToSeconds(begin_ns + end_ns) / 2, (0.05 / parts) + 1e-7)));
      all.Append(part);
    }
    EXPECT_TRUE(stream.exhausted());
    std::ranges::sort(all.intensity);
    EXPECT_EQ(all.intensity, SweepAtTimes(0, times_s).points.intensity);
  }
}

TEST(PointStream, DoesNotCutPointsOfOneInstant) {
  PointStream stream({}, {}, 0);
  stream.Add(SweepAtTimes(0, {0, 0, 0}));
  Points part;
  EXPECT_EQ(stream.Cut(4, part), 100'000'000);
  EXPECT_EQ(part.size(), 3);
  EXPECT_TRUE(stream.exhausted());
}

TEST(PointStream, RecallsPointsAcrossTwoSweeps) {
  PointStream stream({}, {}, 0);
  Points part;
  stream.Add(SweepAtTimes(0, {0.02F, 0.07F}));
  stream.Cut(1, part);
  stream.Add(SweepAtTimes(100'000'000, {0.01F, 0.08F}));
  stream.Recall(stream.Cut(2, part) - 100'000'000, part);
  EXPECT_THAT(part.time_s, ElementsAre(FloatNear(-0.03F, 1e-6F), FloatNear(0.01F, 1e-6F)));
}

}  // namespace
}  // namespace fleetlio::testing
