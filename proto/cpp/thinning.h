#pragma once

#include <cstdint>
#include <vector>

#include "proto/cpp/cloud_decoder.h"

namespace fleetlio::codec {

// Chooses which of a cloud's points to send. Every point has the same chance, so the result is what a sparser LiDAR of
// the same kind would give: no scale of scene is assumed, and each estimator still samples in its own way.
class Thinning {
 public:
  // `points` must outlive it. With `keep_order` the server can still estimate the points' times from their azimuth.
  Thinning(const CloudPoints& points, bool keep_order);

  // The indices of at most `budget` points, in the order to send them in. Another `phase` picks others.
  std::vector<uint32_t> Pick(size_t budget, uint32_t phase) const;

 private:
  bool keep_order_;
  bool by_beam_;
  std::vector<uint32_t> order_;
  std::vector<uint32_t> seam_;
};

}  // namespace fleetlio::codec
