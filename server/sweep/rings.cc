#include "server/sweep/rings.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace fleetlio {
namespace {

// Over the sine of the elevation: 0.03 degrees each, at the horizon.
constexpr int kBins = 4096;
// Bins with twice the mean count are crests. In a spinning LiDAR's cloud they hold nearly all the points.
constexpr size_t kCrestOverMean = 2;
constexpr double kMinCrestShare = 0.6;

constexpr size_t kProbes = 128;
// Along a coarser line, ten neighbours reach beyond most walls, and only the ground would seem planar.
constexpr double kMaxRayStepRad = 0.02;

uint16_t ElevationBin(float x, float y, float z) {
  const float sine = z / std::sqrt((x * x) + (y * y) + (z * z));
  // The comparison fails for a point at the origin, which has no elevation.
  return std::abs(sine) <= 1 ? static_cast<uint16_t>((sine + 1) * (0.5F * (kBins - 1))) : 0;
}

std::vector<uint32_t> SortByRing(const std::vector<uint16_t>& rings) {
  std::vector<uint32_t> next(std::ranges::max(rings) + 2);
  for (const uint16_t ring : rings) ++next[ring + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<uint32_t> order(rings.size());
  for (uint32_t i = 0; i < rings.size(); ++i) order[next[rings[i]]++] = i;
  return order;
}

// Whether the ray mostly advances in small and even steps. That depends on the scanner, and not on the scene.
bool FollowsLines(const Points& points, const std::vector<uint32_t>& order) {
  const auto ray = [&](size_t i) { return points[order[i]].normalized(); };
  size_t even = 0;
  for (size_t probe = 0; probe < kProbes; ++probe) {
    const size_t i = 1 + (probe * (order.size() - 2) / kProbes);
    const Vector3d step = ray(i + 1) - ray(i);
    even += step.norm() < kMaxRayStepRad && (step - (ray(i) - ray(i - 1))).norm() < step.norm() / 2 ? 1 : 0;
  }
  return 2 * even > kProbes;
}

}  // namespace

std::vector<uint16_t> RecoverRings(const Points& points) {
  if (points.empty()) return {};
  std::vector<uint16_t> bins(points.size());
  std::vector<size_t> counts(kBins);
  for (size_t i = 0; i < points.size(); ++i) ++counts[bins[i] = ElevationBin(points.x[i], points.y[i], points.z[i])];
  const auto [lowest, highest] = std::ranges::minmax(bins);
  const auto is_crest = [&, span = size_t{1} + highest - lowest](size_t bin) {
    return counts[bin] * span > kCrestOverMean * points.size();
  };
  // What lies between two crests gets a number of its own, so that it spoils neither.
  std::vector<uint16_t> ring_of_bin(kBins);
  size_t on_crests = 0;
  for (size_t bin = lowest; bin <= highest; ++bin) {
    if (bin > lowest) ring_of_bin[bin] = ring_of_bin[bin - 1] + (is_crest(bin) != is_crest(bin - 1) ? 1 : 0);
    on_crests += is_crest(bin) ? counts[bin] : 0;
  }
  if (on_crests < kMinCrestShare * points.size()) return {};
  for (uint16_t& bin : bins) bin = ring_of_bin[bin];
  return bins;
}

std::vector<uint32_t> TraceScanLines(const Sweep& sweep) {
  if (sweep.points.size() < kProbes) return {};
  std::vector<uint16_t> recovered;
  if (sweep.ring.empty()) {
    recovered = RecoverRings(sweep.points);
    recovered.resize(sweep.points.size());
  }
  std::vector<uint32_t> order = SortByRing(sweep.ring.empty() ? recovered : sweep.ring);
  if (!FollowsLines(sweep.points, order)) order.clear();
  return order;
}

}  // namespace fleetlio
