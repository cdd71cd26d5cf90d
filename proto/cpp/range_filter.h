#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "proto/cpp/cloud_decoder.h"

namespace fleetlio::codec {

// Lets the points that are left out quieten those that are sent: a range is averaged with what its neighbours on the
// scan line say of it, as far as they agree within the sensor's noise. So edges, poles and foliage stay as measured.
class RangeFilter {
 public:
  // `line` has the points' indices, scan line by scan line. Both must outlive the filter.
  RangeFilter(const CloudPoints& points, std::span<const uint32_t> line);

  // Of the point `line[place]`, with the help of up to `reach` neighbours on each side.
  double RangeM(size_t place, size_t reach) const;

 private:
  struct Ray;

  Ray RayAt(size_t place) const;
  std::optional<double> RangeBetween(const Ray& ray, size_t place, size_t distance) const;

  const CloudPoints& points_;
  std::span<const uint32_t> line_;
  double tolerance_m_ = 0;
};

}  // namespace fleetlio::codec
