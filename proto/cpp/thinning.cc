#include "proto/cpp/thinning.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

namespace fleetlio::codec {
namespace {

// 2^32 over the golden ratio, whose multiples resonate with no number of beams.
constexpr uint32_t kGoldenStep = 0x9E3779B9;
// The tangent of one degree.
constexpr float kSeamSlope = 0.0175F;
// The seam may take this share of the budget.
constexpr size_t kBudgetOverSeam = 4;

std::vector<uint32_t> OrderByBeam(const std::vector<uint16_t>& beams) {
  std::vector<uint32_t> starts(std::ranges::max(beams) + 1);
  for (const uint16_t beam : beams) ++starts[beam];
  std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), 0U);
  std::vector<uint32_t> order(beams.size());
  for (uint32_t i = 0; i < beams.size(); ++i) order[starts[beams[i]]++] = i;
  return order;
}

// The points at the azimuth of the first or the last. The server compares close neighbours there, to tell whether a
// cloud without times took a turn to measure.
std::vector<uint32_t> FindSeam(const CloudPoints& points) {
  const auto is_beside = [&](size_t i, size_t end) {
    const float across = (points.x[i] * points.y[end]) - (points.y[i] * points.x[end]);
    return std::abs(across) < kSeamSlope * ((points.x[i] * points.x[end]) + (points.y[i] * points.y[end]));
  };
  std::vector<uint32_t> seam;
  for (uint32_t i = 0; i < points.x.size(); ++i) {
    if (is_beside(i, 0) || is_beside(i, points.x.size() - 1)) seam.push_back(i);
  }
  return seam;
}

}  // namespace

Thinning::Thinning(const CloudPoints& points, bool keep_order)
    : keep_order_(keep_order),
      by_beam_(std::ranges::adjacent_find(points.ring, std::not_equal_to()) != points.ring.end()),
      order_(by_beam_ ? OrderByBeam(points.ring) : std::vector<uint32_t>(points.x.size())) {
  if (!by_beam_) std::iota(order_.begin(), order_.end(), 0);
  if (keep_order) seam_ = FindSeam(points);
}

std::vector<uint32_t> Thinning::Pick(size_t budget, uint32_t phase) const {
  std::vector<uint32_t> picked;
  if (seam_.size() * kBudgetOverSeam <= budget && budget < order_.size()) picked = seam_;
  const uint64_t chance = (uint64_t{budget - picked.size()} << 32) / std::max<size_t>(order_.size(), 1);
  // Even steps along a beam compress best, and keep its scan line. Across unknown beams they would miss whole ones.
  const uint32_t step = by_beam_ ? static_cast<uint32_t>(chance) : kGoldenStep;
  uint32_t draw = phase;
  for (size_t i = 0; i < order_.size() && picked.size() < budget; ++i, draw += step) {
    if (draw < chance) picked.push_back(order_[i]);
  }
  if (keep_order_) {
    std::ranges::sort(picked);
    picked.erase(std::ranges::unique(picked).begin(), picked.end());
  }
  return picked;
}

}  // namespace fleetlio::codec
