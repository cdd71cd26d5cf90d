#pragma once

#include <cstdint>
#include <vector>

#include "proto/cpp/cloud_decoder.h"
#include "proto/cpp/range_filter.h"

namespace fleetlio::codec {

struct PickedPoint {
  uint32_t index = 0;
  double range_m = 0;
};

// Chooses which of a cloud's points to send. All but the farthest have the same chance, so the result is what a
// sparser LiDAR would give: no scale of scene is assumed, and each estimator still samples in its own way.
class Thinning {
 public:
  // `points` must outlive it. With `keep_order` the server can still estimate the points' times from their azimuth.
  Thinning(const CloudPoints& points, bool keep_order);
  Thinning(const Thinning&) = delete;
  Thinning& operator=(const Thinning&) = delete;

  // At most `budget` points, in the order to send them in. Another `phase` picks others. With `average`, their ranges
  // pass through the RangeFilter.
  std::vector<PickedPoint> Pick(size_t budget, uint32_t phase, bool average) const;

 private:
  bool keep_order_;
  bool by_beam_;
  std::vector<uint32_t> order_;
  std::vector<float> ranges_m_;
  // Places in `order_`.
  std::vector<uint32_t> seam_;
  RangeFilter filter_;
};

}  // namespace fleetlio::codec
