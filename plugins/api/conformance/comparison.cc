#include "plugins/api/conformance/comparison.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

namespace fleetlio::plugin::conformance {
namespace {

// Relative errors that a careful sum in floats stays within.
constexpr double kRounding = 2e-7;
constexpr double kDistanceError = 2e-6;
constexpr double kMomentError = 4e-6;

std::string Text(const Vec3d& v) { return fmt::format("({}, {}, {})", v.x, v.y, v.z); }
double Distance(const Vec3d& a, const Vec3d& b) { return std::sqrt((a - b).SquaredNorm()); }

// The query's place in the world. An offset too small to add to the origin still says which side of a border it is on.
Vec3d QueryPosition(const Cloud& queries, size_t i) {
  const auto add = [](double origin, double offset) {
    return offset < 0 && origin + offset == origin ? std::nextafter(origin, -INFINITY) : origin + offset;
  };
  return {add(queries.origin.x, queries.x[i]), add(queries.origin.y, queries.y[i]),
          add(queries.origin.z, queries.z[i])};
}

// `near` reaches a little beyond the radius.
void CompareOneQuery(const Vec3d& query, const std::vector<Vec3d>& found, std::vector<Vec3d> near, uint32_t k,
                     double radius_m, double tolerance_m) {
  const auto is_surely_within = [&](const Vec3d& point) { return Distance(point, query) < radius_m - tolerance_m; };
  const size_t fewest = std::min<size_t>(k, std::ranges::count_if(near, is_surely_within));
  Expect(found.size() >= fewest && found.size() <= near.size(), "query {} has {} neighbours, not {}", Text(query),
         found.size(), fewest);
  for (size_t rank = 0; rank < found.size(); ++rank) {
    Expect(std::abs(Distance(found[rank], query) - Distance(near[rank], query)) <= tolerance_m,
           "neighbour {} of query {} is {}, not {}", rank, Text(query), Text(found[rank]), Text(near[rank]));
  }
  for (const Vec3d& point : found) {
    const auto match = std::ranges::find(near, point);
    Expect(match != near.end(), "neighbour {} is not a kept point, or is given twice", Text(point));
    near.erase(match);
  }
}

void CompareShape(const FoundSurface& found, const ExactSurface& exact, double cell_size_m) {
  const std::string place = Text(exact.mean);
  Expect(found.count == static_cast<float>(exact.count), "the surface at {} counts {} points, not {}", place,
         found.count, exact.count);
  for (size_t i = 0; i < exact.covariance.size(); ++i) {
    Expect(std::abs(found.covariance[i] - exact.covariance[i]) <= kMomentError * cell_size_m * std::sqrt(exact.Trace()),
           "covariance[{}] at {} is {}, not {}", i, place, found.covariance[i], exact.covariance[i]);
  }
  const Vec3d normal = found.normal.As<double>();
  Expect(std::abs(normal.SquaredNorm() - 1) < 1e-4, "the normal {} at {} is not a unit vector", Text(normal), place);
  // Where two variances are alike the axis is not determined, but the variance along it is.
  Expect(exact.VarianceAlong(normal) <= 1.03 * exact.LeastVariance() + 1e-5 * exact.Trace(),
         "the variance along the normal at {} is {}, but the least is {}", place, exact.VarianceAlong(normal),
         exact.LeastVariance());
}

std::vector<Vec3d> Positions(const Vec3d& origin, const std::vector<Vec3f>& offsets) {
  std::vector<Vec3d> positions(offsets.size());
  std::ranges::transform(offsets, positions.begin(), [&](const Vec3f& offset) { return origin + offset.As<double>(); });
  return positions;
}

}  // namespace

void Comparison::Insert(const Cloud& cloud) {
  const std::vector<uint8_t> kept = subject_.Insert(cloud);
  const std::vector<uint8_t> expected = reference_.Insert(cloud);
  const size_t i = std::ranges::mismatch(kept, expected).in1 - kept.begin();
  if (i == kept.size()) return;
  throw Failure(fmt::format("kept[{}] is {}, not {}, for {}", i, kept[i], expected[i], Text(cloud.Position(i))));
}

void Comparison::Evict(const FleetlioEviction& eviction) {
  const auto removed = subject_.Evict(eviction);
  const auto expected = reference_.Evict(eviction);
  Expect(removed.size() == expected.size(), "{} blocks left, not {}", removed.size(), expected.size());
  for (size_t i = 0; i < removed.size(); ++i) {
    Expect(removed[i] == expected[i], "evicted box {} is {} to {}, not {} to {}", i, Text(removed[i].first),
           Text(removed[i].second), Text(expected[i].first), Text(expected[i].second));
  }
}

void Comparison::CompareContents() const {
  std::vector<Point> points = subject_.Points();
  std::ranges::sort(points);
  const std::vector<Point> expected = reference_.Points();
  Expect(points.size() == expected.size(), "{} points were exported, not {}", points.size(), expected.size());
  Expect(points == expected, "the exported points are not the kept ones, to the bit and with their intensities");
  const FleetlioMapStatistics statistics = subject_.Statistics();
  Expect(statistics.points == expected.size() && statistics.cells == reference_.cells(),
         "the statistics say {} points in {} cells, not {} in {}", statistics.points, statistics.cells, expected.size(),
         reference_.cells());
  Expect(statistics.bytes >= statistics.points, "the statistics say only {} bytes", statistics.bytes);
}

void Comparison::CompareNeighbors(const Cloud& queries, uint32_t k, float radius_m) const {
  const std::vector<Point> points = reference_.Points();
  const auto found = subject_.Neighbors(queries, k, radius_m);
  const double tolerance_m = kDistanceError * (radius_m + reference_.config().cell_size_m);
  for (size_t i = 0; i < queries.size(); ++i) {
    const Vec3d query = queries.Position(i);
    const auto near =
        IsUsable(queries.Offset(i)) ? PointsWithin(points, query, radius_m + tolerance_m) : std::vector<Vec3d>();
    CompareOneQuery(query, Positions(queries.origin, found[i]), near, k, radius_m, tolerance_m);
  }
}

void Comparison::CompareNeighborsExactly(const Cloud& queries, uint32_t k, float radius_m) const {
  const std::vector<Point> points = reference_.Points();
  const auto found = subject_.Neighbors(queries, k, radius_m);
  for (size_t i = 0; i < queries.size(); ++i) {
    std::vector<Vec3d> expected = PointsWithin(points, queries.Position(i), radius_m);
    expected.resize(std::min<size_t>(expected.size(), k));
    Expect(Positions(queries.origin, found[i]) == expected,
           "the {} nearest within {} m of {} are not in the order of distance and then (x, y, z)", k, radius_m,
           Text(queries.Position(i)));
  }
}

void Comparison::CompareSurfaces(const Cloud& queries, const FleetlioSurfaceQuery& query) const {
  const double cell_size_m = reference_.config().cell_size_m;
  const std::vector<FoundSurface> found = subject_.Surfaces(queries, query);
  const std::vector<FoundSurface> means = subject_.Surfaces(queries, query, /*with_shape=*/false);
  for (size_t i = 0; i < queries.size(); ++i) {
    const Vec3d position = QueryPosition(queries, i);
    Expect(means[i].count == found[i].count && means[i].mean == found[i].mean,
           "skipping the covariance and normal changes the answer at {}", Text(position));
    auto allowed = IsUsable(queries.Offset(i)) ? reference_.Surfaces(position, query) : std::vector<ExactSurface>();
    Expect(allowed.empty() == (found[i].count == 0), "query {} found a count of {}, where {} surfaces qualify",
           Text(position), found[i].count, allowed.size());
    if (allowed.empty()) continue;

    const auto nearest_to = [&](const Vec3d& point) {
      return std::ranges::min(allowed, {}, [&](const ExactSurface& surface) { return Distance(surface.mean, point); });
    };
    const Vec3d mean = queries.origin + found[i].mean.As<double>();
    const double tolerance_m = kRounding * Distance(position, queries.origin) + 4 * kMomentError * cell_size_m + 1e-8;
    const ExactSurface chosen = nearest_to(mean);
    const ExactSurface best = nearest_to(position);
    Expect(Distance(chosen.mean, mean) <= tolerance_m &&
               Distance(chosen.mean, position) <= Distance(best.mean, position) + 2 * tolerance_m,
           "query {} found the mean {}, not {}", Text(position), Text(mean), Text(best.mean));
    CompareShape(found[i], chosen, cell_size_m);
  }
}

}  // namespace fleetlio::plugin::conformance
