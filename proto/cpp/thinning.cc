#include "proto/cpp/thinning.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

namespace fleetlio::codec {
namespace {

// 2^32 over the golden ratio, whose multiples resonate with no number of beams.
constexpr uint32_t kGoldenStep = 0x9E3779B9;
// The default estimator draws about this many points, each with a chance in proportion to its range. No point has a
// lower chance here than there, as a few far ones may be all that fixes the position along a corridor. Favouring them
// any further would count twice.
constexpr double kEstimatorPoints = 2500;
constexpr float kLongestRangeM = 200;
// The tangent of one degree.
constexpr float kSeamSlope = 0.0175F;
// The seam may take this share of the budget.
constexpr size_t kBudgetOverSeam = 4;
constexpr size_t kLongestReach = 2;

std::vector<uint32_t> OrderByBeam(const std::vector<uint16_t>& beams) {
  std::vector<uint32_t> starts(std::ranges::max(beams) + 1);
  for (const uint16_t beam : beams) ++starts[beam];
  std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), 0U);
  std::vector<uint32_t> order(beams.size());
  for (uint32_t i = 0; i < beams.size(); ++i) order[starts[beams[i]]++] = i;
  return order;
}

std::vector<uint32_t> GivenOrder(size_t count) {
  std::vector<uint32_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  return order;
}

std::vector<float> Ranges(const CloudPoints& points) {
  std::vector<float> ranges_m(points.x.size());
  for (size_t i = 0; i < ranges_m.size(); ++i) {
    const float squared = (points.x[i] * points.x[i]) + (points.y[i] * points.y[i]) + (points.z[i] * points.z[i]);
    ranges_m[i] = std::min(std::sqrt(squared), kLongestRangeM);
  }
  return ranges_m;
}

// The range beyond which a point's chance grows with it.
float FarRangeM(const std::vector<float>& ranges_m, size_t budget) {
  const double mean_m = std::accumulate(ranges_m.begin(), ranges_m.end(), 0.0) / static_cast<double>(ranges_m.size());
  return static_cast<float>(mean_m * std::max(static_cast<double>(budget) / kEstimatorPoints, 2.0));
}

// How many neighbours on each side a range is averaged with: about half the way to the next point that is sent. With
// more, points would share their noise, and that looks like the shape of a smooth wall.
size_t Reach(size_t points, size_t budget) {
  return std::min(((2 * points) + budget) / (4 * std::max<size_t>(budget, 1)), kLongestReach);
}

// The points at the azimuth of the first or the last. The server compares close neighbours there, to tell whether a
// cloud without times took a turn to measure.
std::vector<uint32_t> FindSeam(const CloudPoints& points, const std::vector<uint32_t>& order) {
  const auto is_beside = [&](size_t i, size_t end) {
    const float across = (points.x[i] * points.y[end]) - (points.y[i] * points.x[end]);
    return std::abs(across) < kSeamSlope * ((points.x[i] * points.x[end]) + (points.y[i] * points.y[end]));
  };
  std::vector<uint32_t> seam;
  for (uint32_t place = 0; place < order.size(); ++place) {
    if (is_beside(order[place], 0) || is_beside(order[place], order.size() - 1)) seam.push_back(place);
  }
  return seam;
}

}  // namespace

Thinning::Thinning(const CloudPoints& points, bool keep_order)
    : keep_order_(keep_order),
      by_beam_(std::ranges::adjacent_find(points.ring, std::not_equal_to()) != points.ring.end()),
      order_(by_beam_ ? OrderByBeam(points.ring) : GivenOrder(points.x.size())),
      ranges_m_(Ranges(points)),
      filter_(points, order_) {
  if (keep_order) seam_ = FindSeam(points, order_);
}

std::vector<PickedPoint> Thinning::Pick(size_t budget, uint32_t phase, bool average) const {
  const bool keeps_all = budget >= order_.size();
  const size_t reach = average ? Reach(order_.size(), budget) : 0;
  std::vector<PickedPoint> picked;
  if (!keeps_all && seam_.size() * kBudgetOverSeam <= budget) {
    for (const uint32_t place : seam_) picked.push_back({order_[place], filter_.RangeM(place, reach)});
  }
  const auto weight = [far_m = FarRangeM(ranges_m_, budget)](float range_m) { return std::max(range_m / far_m, 1.0F); };
  double total_weight = 0;
  for (const float range_m : ranges_m_) total_weight += weight(range_m);
  const double chance_per_weight = keeps_all ? 1 : static_cast<double>(budget - picked.size()) / total_weight;
  uint32_t draw = phase;
  for (size_t place = 0; place < order_.size() && picked.size() < budget; ++place) {
    const double share = std::min(chance_per_weight * weight(ranges_m_[order_[place]]), 1.0);
    const auto chance = static_cast<int64_t>(0x1p32 * share);
    // Even steps along a beam compress best, and keep its scan line. Across unknown beams they would miss whole ones.
    draw += by_beam_ ? static_cast<uint32_t>(chance) : kGoldenStep;
    if (std::cmp_less(draw, chance)) picked.push_back({order_[place], filter_.RangeM(place, reach)});
  }
  if (keep_order_) {
    std::ranges::sort(picked, {}, &PickedPoint::index);
    picked.erase(std::ranges::unique(picked, {}, &PickedPoint::index).begin(), picked.end());
  }
  return picked;
}

}  // namespace fleetlio::codec
