#include "proto/cpp/range_filter.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace fleetlio::codec {
namespace {

// Two neighbours speak for a point if their rays are this close, and its own lies this nearly halfway.
constexpr double kWidestPairRad = 0.05;
constexpr double kOffCentreShare = 0.1;

// The noise is judged from the median disagreement. The tolerance is three standard deviations.
constexpr size_t kProbes = 512;
constexpr double kToleranceOverMedian = 4.5;
// More is not noise, but a scene of foliage.
constexpr double kLargestToleranceM = 0.15;

double SquaredNorm(double x, double y, double z) { return (x * x) + (y * y) + (z * z); }

}  // namespace

struct RangeFilter::Ray {
  double x, y, z;  // Of unit length.
  double range_m;
};

RangeFilter::RangeFilter(const CloudPoints& points, std::span<const uint32_t> line) : points_(points), line_(line) {
  std::vector<double> disagreements_m;
  for (size_t place = 0; place < line.size(); place += 1 + (line.size() / kProbes)) {
    const Ray ray = RayAt(place);
    if (const auto range_m = RangeBetween(ray, place, 1)) disagreements_m.push_back(std::abs(*range_m - ray.range_m));
  }
  if (disagreements_m.empty()) return;
  const auto median = disagreements_m.begin() + (std::ssize(disagreements_m) / 2);
  std::ranges::nth_element(disagreements_m, median);
  tolerance_m_ = std::min(kToleranceOverMedian * *median, kLargestToleranceM);
}

double RangeFilter::RangeM(size_t place, size_t reach) const {
  const Ray ray = RayAt(place);
  double sum_m = ray.range_m;
  double count = 1;
  for (size_t distance = 1; distance <= reach; ++distance) {
    const std::optional<double> range_m = RangeBetween(ray, place, distance);
    if (!range_m || std::abs(*range_m - ray.range_m) >= tolerance_m_) break;
    sum_m += 2 * *range_m;
    count += 2;
  }
  return sum_m / count;
}

RangeFilter::Ray RangeFilter::RayAt(size_t place) const {
  const uint32_t i = line_[place];
  const double range_m = std::sqrt(SquaredNorm(points_.x[i], points_.y[i], points_.z[i]));
  const double scale = 1 / range_m;
  return {scale * points_.x[i], scale * points_.y[i], scale * points_.z[i], range_m};
}

// Where the ray meets the chord between its two neighbours at that distance, which is exact on a plane at any slant.
std::optional<double> RangeFilter::RangeBetween(const Ray& ray, size_t place, size_t distance) const {
  if (place < distance || place + distance >= line_.size()) return std::nullopt;
  const Ray a = RayAt(place - distance);
  const Ray b = RayAt(place + distance);
  const double squared_width = SquaredNorm(a.x - b.x, a.y - b.y, a.z - b.z);
  const double squared_off_centre =
      SquaredNorm(a.x + b.x - (2 * ray.x), a.y + b.y - (2 * ray.y), a.z + b.z - (2 * ray.z)) / 4;
  if (squared_width > kWidestPairRad * kWidestPairRad ||
      squared_off_centre >= kOffCentreShare * kOffCentreShare * squared_width) {
    return std::nullopt;
  }
  return std::sqrt(4 - squared_width) * a.range_m * b.range_m / (a.range_m + b.range_m);
}

}  // namespace fleetlio::codec
