#include "server/estimators/point_stream.h"

#include <algorithm>
#include <functional>
#include <limits>

#include "server/base/cpu_meter.h"

namespace fleetlio {
namespace {

constexpr float kNever = std::numeric_limits<float>::infinity();
constexpr RangeLimits kAnyRange{0, 1e6};
constexpr Nanoseconds kShortestPartNs = 1'000'000;

float SecondsInto(const Sweep& sweep, Nanoseconds time_ns) {
  return static_cast<float>(ToSeconds(time_ns - sweep.start_ns));
}

bool SpansTime(const Points& points) {
  return std::ranges::adjacent_find(points.time_s, std::not_equal_to()) != points.time_s.end();
}

// The points need not be in time order: many drivers give them beam by beam.
void AppendBetween(const Points& points, float from_s, float to_s, Points& chosen) {
  const CpuScope stage(Stage::kSample);
  const auto within = [&](float time_s) { return time_s >= from_s && time_s < to_s; };
  size_t next = chosen.size();
  chosen.Resize(next + std::ranges::count_if(points.time_s, within));
  for (size_t i = 0; next < chosen.size(); ++i) {
    if (!within(points.time_s[i])) continue;
    for (const auto attribute : {&Points::x, &Points::y, &Points::z, &Points::intensity, &Points::time_s}) {
      (chosen.*attribute)[next] = (points.*attribute)[i];
    }
    ++next;
  }
}

}  // namespace

void Thinning::Declare(OptionTable& table, const std::string& estimator) {
  table.AddInteger(estimator + ".points", points, {500, 50'000}, "How many of a sweep's points are used.");
  table.AddNumber(estimator + ".voxel_size", voxel_size_m, "m", {0.05, 4},
                  "An update keeps one of its new points in each such voxel.");
  table.AddInteger(estimator + ".keypoints", keypoints, {100, 5000},
                   "How many of a sweep's points are matched to the map.");
}

void PointStream::Add(const Sweep& sweep) {
  std::swap(previous_, latest_);
  latest_.start_ns = sweep.start_ns;
  latest_.end_ns = sweep.end_ns;
  SamplePoints(sweep.points, range_, {thinning_.points, 1, sweeps_++}, latest_.points);
  cut_ns_ = std::max(cut_ns_, sweep.start_ns);
  cut_s_ = -kNever;
  exhausted_ = false;
}

Nanoseconds PointStream::Cut(int parts, Points& part) {
  const Nanoseconds length_ns = remaining_ns() / parts;
  exhausted_ = parts == 1 || length_ns < kShortestPartNs || !SpansTime(latest_.points);
  cut_ns_ = exhausted_ ? latest_.end_ns : cut_ns_ + length_ns;
  const float from_s = cut_s_;
  cut_s_ = exhausted_ ? kNever : SecondsInto(latest_, cut_ns_);
  part.Resize(0);
  AppendBetween(latest_.points, from_s, cut_s_, part);
  return cut_ns_;
}

void PointStream::Recall(Nanoseconds from_ns, Points& points) const {
  points.Resize(0);
  if (from_ns < latest_.start_ns) {
    AppendBetween(previous_.points, SecondsInto(previous_, from_ns), kNever, points);
    for (float& time_s : points.time_s) time_s += SecondsInto(latest_, previous_.start_ns);
  }
  AppendBetween(latest_.points, SecondsInto(latest_, from_ns), cut_s_, points);
}

void PointStream::Thin(Points& part, Points& keypoints) {
  const size_t sweep_size = std::max({latest_.points.size(), part.size(), size_t{1}});
  const auto budget = static_cast<int>(thinning_.keypoints * part.size() / sweep_size);
  filter_.FirstOfEach(part, thinning_.voxel_size_m, part);
  SamplePoints(part, kAnyRange, {budget}, keypoints);
}

}  // namespace fleetlio
