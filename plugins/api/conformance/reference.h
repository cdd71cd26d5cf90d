#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "plugins/api/conformance/subject.h"

namespace fleetlio::plugin::conformance {

struct ExactSurface {
  size_t count = 0;
  Vec3d mean;
  std::array<double, 6> covariance{};

  double Trace() const { return covariance[0] + covariance[3] + covariance[5]; }
  double VarianceAlong(const Vec3d& axis) const;
  double LeastVariance() const;
};

// The contract by brute force, in metres and doubles. It shares no arithmetic with the helper that it checks.
class Reference {
 public:
  explicit Reference(const FleetlioMapConfig& config) : config_(config) {}

  const FleetlioMapConfig& config() const { return config_; }
  size_t cells() const { return cells_.size(); }

  std::vector<uint8_t> Insert(const Cloud& cloud);
  std::vector<std::pair<Vec3d, Vec3d>> Evict(const FleetlioEviction& eviction);
  // Sorted.
  std::vector<Point> Points() const;
  // The surfaces that may answer the query: its own cell's, or else those of the faces.
  std::vector<ExactSurface> Surfaces(const Vec3d& position, const FleetlioSurfaceQuery& query) const;

 private:
  struct Cell {
    std::vector<Point> kept;
    std::vector<Vec3d> surface;
  };

  FleetlioMapConfig config_;
  std::map<Vec3d, Cell> cells_;        // by least corner
  std::map<Vec3d, uint64_t> reached_;  // by least corner of the block
  uint64_t calls_ = 0;
};

bool IsUsable(const Vec3f& offset);

// Every point within the radius, nearest first and then by (x, y, z).
std::vector<Vec3d> PointsWithin(const std::vector<Point>& points, const Vec3d& centre, double radius_m);

}  // namespace fleetlio::plugin::conformance
